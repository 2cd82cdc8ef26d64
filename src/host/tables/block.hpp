// Where in a sheet the sectors' rows and columns lie.
#pragma once

#include "host/support/messages.hpp"
#include "host/tables/table.hpp"

namespace firmnet {

// The sheet has nothing like a table, so it is no candidate in a workbook.
class NoTable : public InputError {
 public:
  using InputError::InputError;
};

// Rows and columns from `first` up to, not including, `end`.
struct Area {
  int first_row = 0, end_row = 0, first_column = 0, end_column = 0;
};

struct Block {
  std::vector<int> rows, columns;  // sector k sells in rows[k] and buys in columns[k]
  std::vector<std::string> row_labels, column_labels;
  Area body;                   // all the numbers, accounts included
  std::vector<bool> row_kept;  // false for the rows that a filter drops
};

// A sheet read either way: a line is a row or a column, and a position runs along it.
struct Lines {
  const Grid& grid;
  bool are_rows;

  [[nodiscard]] std::string_view cell(int line, int position) const {
    return are_rows ? grid.cell(line, position) : grid.cell(position, line);
  }
  // 0 for anything but a number.
  [[nodiscard]] double value(int line, int position) const {
    return (are_rows ? grid.number(line, position) : grid.number(position, line)).value_or(0);
  }
  // Whether the key of any text before `first_number` passes the test.
  [[nodiscard]] bool is_labelled(int line, int first_number, bool (*test)(const std::string&)) const;
  // The longest text before `first_number`.
  [[nodiscard]] std::string label(int line, int first_number) const;
  [[nodiscard]] std::string describe(int line, int first_number) const;
};

bool is_text(const Grid& grid, int row, int column);

// Labels that appear on both axes.
struct CodeMatch {
  int header_row = -1, label_column = -1;
  int levels = 1;
  std::vector<std::pair<int, int>> pairs;  // row and column, by row; a column repeats if tables are stacked
  int distinct = 0;
  std::vector<std::string> row_labels, column_labels;  // by grid row and column
};
CodeMatch match_codes(const Grid& grid, const Area& area, const Experiment& hints);

Block find_block(const Grid& grid, const Experiment& hints, Findings& findings);

// The sectors whose row and column both equal the sum of their neighbours'.
std::vector<int> totals_among(const Table& table);

// Total output by sector, or nothing if the sheet has none. Refuses a choice between several.
std::vector<double> find_output(const Grid& grid, const Block& block, const Table& table, const Experiment& hints,
                                Findings& findings);

// The number in a cell of the block; 0 if it is empty. Anything else is refused.
double flow_in(const Grid& grid, int row, int column);

Table read_table(const Grid& grid, const Experiment& hints, Findings& findings);

}  // namespace firmnet
