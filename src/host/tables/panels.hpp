// Step 1: the parts of a sheet that could each hold a table, as a heading and the numbers under it.
#pragma once

#include "host/tables/sheet.hpp"

namespace firmnet {

// Rows and columns from `first` up to, not including, `end`.
struct Area {
  int first_row = 0, end_row = 0, first_column = 0, end_column = 0;

  [[nodiscard]] bool overlaps(const Area& other) const {
    return first_row < other.end_row && other.first_row < end_row && first_column < other.end_column &&
           other.first_column < end_column;
  }
  [[nodiscard]] std::vector<int> lines(bool of_rows) const {
    return of_rows ? range_of(first_row, end_row) : range_of(first_column, end_column);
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
};

std::vector<Panel> find_panels(const Sheet& sheet);
// The user's block is right even where no panel, or more than one, was found around it.
Panel panel_around(const Sheet& sheet, const Area& area);

// Whether nearly all the cells of a line are 1, 2, 3 and so on, from wherever they start.
bool counts(const Lines& lines, int line, const std::vector<int>& positions);

}  // namespace firmnet
