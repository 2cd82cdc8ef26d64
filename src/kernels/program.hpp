// An experiment's rules, compiled for no machine in particular.
#pragma once

#include <string>
#include <vector>

#include "kernels/layout.hpp"

namespace firmnet::kernels {

// Its declared rows count from the first of the rules.
struct Program {
  struct Statement {
    Operation operation;
    unsigned literal;
    Row result, a, b, c;
    unsigned check = 0, passing = 0;
  };

  // The economies that make a move.
  enum class When : std::uint8_t { Always, Shocked, Recording, WithTangent };
  struct Line {
    Move move;
    When when;
  };

  // What must be kept between two steps, under the name that files know it by.
  struct Variable {
    std::string name;
    Row row;
    bool feeds;  // a decision
  };

  std::vector<Statement> code;
  // `start` gives the variables their values before step 1. Only the host runs it.
  std::vector<Line> start, prepare, step;
  std::vector<Variable> variables;
  int kept_macros = 0;  // the first rows: state and statistics
  int macros = 0, fields = 0;
};

// A program for one machine and one kind of job.
struct LinkedProgram {
  std::vector<Instruction> code;
  std::vector<Move> start, prepare, step;
  int first_macro = 0, first_field = 0;

  [[nodiscard]] Script script() const { return {prepare.data(), step.data(), code.data(), first_macro, first_field}; }
};

inline std::vector<Move> moves_of(const std::vector<Program::Line>& lines, bool shocked, bool recording, bool tangent) {
  const bool holds[] = {true, shocked, recording, tangent};
  std::vector<Move> moves;
  for (const Program::Line& line : lines) {
    if (holds[int(line.when)]) moves.push_back(line.move);
  }
  moves.push_back({Routine::End});
  return moves;
}

}  // namespace firmnet::kernels
