// Step 4: candidates for total output, each tried against the columns and the rows, and the choice among them.
#pragma once

#include "host/tables/margins.hpp"

namespace firmnet {

struct Margins {
  Margin rows, columns;

  [[nodiscard]] const Margin& side(bool of_rows) const { return of_rows ? rows : columns; }
};

struct Output {
  static constexpr int sums = -1, in_a_file = -2;  // sums: of the flows and that margin

  Vector values;
  bool in_rows = true;
  int line = sums;
  bool is_named = false;
  Reckoning by_rows, by_columns;  // with the rows below a sector's column, and the columns beside its row

  bool operator==(const Output& other) const { return in_rows == other.in_rows && line == other.line; }
  [[nodiscard]] const Reckoning& identity(bool of_rows) const { return of_rows ? by_rows : by_columns; }
  [[nodiscard]] bool adds_up() const { return by_rows.adds_up() || by_columns.adds_up(); }
  // A sector's costs and its sales both come to it.
  [[nodiscard]] bool is_balanced() const { return by_rows.attests() && by_columns.attests(); }
  [[nodiscard]] bool is_proven() const { return is_balanced() || (line >= 0 && identity(in_rows).adds_up()); }
  // There are lines that should add up to it, and they do not.
  [[nodiscard]] bool fails(bool of_rows) const {
    return !identity(of_rows).terms.empty() && !identity(of_rows).agreement.holds();
  }

  [[nodiscard]] std::string describe(const Margins& margins) const;
  [[nodiscard]] Hints hints(const Grid& grid) const;
};

// Whether flows are a likely share of it, and nearly every sector's costs are within it.
bool is_plausible(const Vector& output, const Margin& costs);

// The lines and sums that are plausible, or named so. Those that agree are one candidate.
std::vector<Output> propose_outputs(const Margins& margins);

// Where the user says that it is. Refuses a line that cannot be.
Output given_output(const Sheet& sheet, const Block& block, const Margins& margins, const Experiment& hints);

struct OutputChoice {
  std::vector<Output> best;         // several if only the user can say
  std::optional<Output> overruled;  // one that the numbers or the names favoured, against the other
};

// Primary inputs are the rows below the block, unless the table is transposed.
OutputChoice choose_output(const std::vector<Output>& candidates, const Margins& margins, bool costs_in_rows);

// The line that network.output_column or output_row gives, or else the only one, or the only one named so.
Vector output_in_file(const Experiment& hints, const Block& block);
std::vector<Account> final_uses_in_file(const Experiment& hints, const Block& block);
Vector final_demand_in_file(const Experiment& hints, const Block& block);

}  // namespace firmnet
