// Step 1: the parts of a sheet that could each hold a table, as a heading and the numbers under it.
#pragma once

#include "host/tables/sheet.hpp"

namespace firmnet {

// Rows and columns from `first` up to, not including, `end`.
struct Area {
  int first_row = 0, end_row = 0, first_column = 0, end_column = 0;

  static Area around(const std::vector<int>& rows, const std::vector<int>& columns) {
    return {std::ranges::min(rows), std::ranges::max(rows) + 1, std::ranges::min(columns),
            std::ranges::max(columns) + 1};
  }
  [[nodiscard]] bool overlaps(const Area& other) const {
    return first_row < other.end_row && other.first_row < end_row && first_column < other.end_column &&
           other.first_column < end_column;
  }
  [[nodiscard]] std::vector<int> lines(bool of_rows) const {
    return of_rows ? range_of(first_row, end_row) : range_of(first_column, end_column);
  }
  [[nodiscard]] std::vector<int> filled_lines(const Grid& grid, bool of_rows) const {
    return those(lines(of_rows), [&](int row) { return !of_rows || grid.filled_cells(row) > 0; });
  }
  // As a spreadsheet writes it, such as B2:F6.
  [[nodiscard]] std::string address(const Grid& grid) const {
    return grid.address(first_row, first_column) + ":" + grid.address(end_row - 1, end_column - 1);
  }
};

struct Panel {
  int top = 0;                     // where its titles and headings begin
  Area body;                       // below those, and right of the labels and of any index
  std::vector<int> rows, columns;  // the lines of the body that hold numbers or signs for nothing

  static constexpr int reach = 14;  // of labels, before the body
  [[nodiscard]] auto heading_rows() const { return range_of(std::max(top, body.first_row - reach), body.first_row); }
  [[nodiscard]] auto label_columns() const {
    return range_of(std::max(0, body.first_column - reach), body.first_column);
  }
};

std::vector<Panel> find_panels(const Sheet& sheet);
// The user's block is right even where no panel, or more than one, was found around it.
Panel panel_around(const Sheet& sheet, const Area& area);

// Whether nearly all the cells of a line are 1, 2, 3 and so on, from wherever they start.
bool counts(const Lines& lines, int line, const std::vector<int>& positions);

}  // namespace firmnet
