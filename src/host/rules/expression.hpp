// One formula as a tree. docs/rules.md gives the grammar.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "kernels/bytecode.hpp"

namespace firmnet {

using kernels::Operation;

// Bytes of a formula's text.
struct Excerpt {
  int begin = 0, end = 0;
};

struct Node {
  enum class Kind : std::uint8_t {
    Number,
    Name,
    Lag,
    Apply,
    Draw,
    CommonDraw,
    Sum,
    Mean,
    Highest,
    Lowest,
    Suppliers,
    Customers
  };

  Kind kind;
  Excerpt span;
  Operation operation = Operation::Copy;  // of Apply, and of a draw
  std::array<int, 3> operands{-1, -1, -1};
  double number = 0;
  std::string name = {};
  unsigned stream = 0;  // of a draw
  // A Rulebook fills these in.
  int symbol = -1;
  bool of_firms = false;

  [[nodiscard]] bool is_named() const { return kind == Kind::Name || kind == Kind::Lag; }
  [[nodiscard]] bool is_over_firms() const { return kind >= Kind::Sum && kind <= Kind::Lowest; }
  [[nodiscard]] bool is_over_links() const { return kind >= Kind::Suppliers; }
};

struct Expression {
  std::string label;  // what stands before its `=`. It also chooses the streams of its draws
  std::string text, place;
  std::vector<Node> nodes;  // each after its operands, so the last is the whole. Empty if there is no formula

  [[nodiscard]] bool exists() const { return !nodes.empty(); }
  // Refuses with the line, and a mark under that part of it.
  [[noreturn]] void refuse_at(Excerpt span, const std::string& message) const;
};

Expression parse_expression(std::string label, std::string text, std::string place);

// Lower-case letters, digits and _, not led by a digit, and no word of the grammar.
bool is_valid_name(std::string_view name);

}  // namespace firmnet
