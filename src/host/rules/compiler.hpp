// From a rulebook to the kernels' bytecode.
#pragma once

#include <optional>

#include "host/rules/rulebook.hpp"
#include "kernels/program.hpp"

namespace firmnet {

// What each measure keeps, in consecutive rows.
enum class Statistic : std::uint8_t { Mean, Squares, Least, Most, Last, Count };

// A program, with what the host must put in its rows and can read from them.
struct CompiledRules : kernels::Program {
  struct Input {
    int symbol;
    kernels::Row row;
    std::optional<kernels::Row> shocked;  // which starts with the same numbers
  };

  std::vector<std::pair<kernels::Row, double>> constants;
  std::vector<Input> inputs;
  std::vector<kernels::Row> series;  // as the rulebook's
  int first_measure = 0;

  [[nodiscard]] kernels::Row row_of(int measure, Statistic statistic) const {
    return {kernels::Row::Table::ExtraMacro, first_measure + measure * int(Statistic::Count) + int(statistic)};
  }
};

enum class Edition : std::uint8_t {
  Plain,
  Recorded,  // with the series
  Calm,      // only the decisions, with each draw at its mean
  Count
};

// `shocked` has every target that some member's shocks hit.
CompiledRules compile(const Rulebook& book, const std::set<kernels::ShockTarget>& shocked, Edition edition);

// The name of the variable that holds x[-1]. Those of the coming step's plans are the decisions' own.
inline std::string lag_name(const Symbol& symbol) { return symbol.name + "[-1]"; }
// Nothing if no shock can hit it.
std::optional<kernels::ShockTarget> target_of(const Symbol& symbol);

}  // namespace firmnet
