// Step 7: a reading as the user sees it, with what bears it out, what was left out, and what to beware of.
#pragma once

#include "host/tables/extent.hpp"

namespace firmnet {

struct Evidence {
  Findings identities;
  Findings left_out;  // each line of the table that is no sector, and what it was taken for
};

struct Reading {
  Grade grade = Grade::NoTable;
  Table table;
  Findings findings;
  Evidence evidence;
  std::vector<std::string> warnings;
  double radius = 0;  // rough
  bool is_transposed = false, is_balanced = false, is_proven = false, is_labelled = false;
  int leaning = 0;

  std::string fault;  // why it cannot be used as it is
  bool has_bad_cell = false, is_guess = false;
  std::vector<Hints> ways;  // to try, where the user must choose or it failed

  const Grid* grid = nullptr;
  Area area, with_accounts;
  const Grid* supply_grid = nullptr;  // if it was made of a supply and a use table
  Area supply_area;
  int output_row = -1;
  Hints filters;  // that single it out in its sheet, or name its supply table

  [[nodiscard]] bool passes() const { return grade >= Grade::Unproven; }
};

Reading describe_reading(const Sheet& sheet, Extent extent, const Experiment& hints);

// None is empty, and none comes twice.
bool are_distinct_names(const std::vector<std::string>& names);

// "flows + line 8 = output for 5 of 5 sectors"
std::string describe_reckoning(const Reckoning& identity, const Lines& lines, const std::string& total);

// Warns of an absurd spectral radius, and adds it to the evidence.
void check_radius(Reading& reading, const std::string& place);

}  // namespace firmnet
