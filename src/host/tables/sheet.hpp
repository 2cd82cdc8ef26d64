// A sheet with its numbers parsed once, read by rows or by columns.
#pragma once

#include "host/algebra/sparse.hpp"
#include "host/text/grid.hpp"

namespace firmnet {

// `Nothing` is a publisher's sign for zero, such as ---, and `Missing` is NaN or a spreadsheet's error.
enum class CellKind : std::uint8_t { Empty, Nothing, Number, Missing, Text };

class Sheet {
 public:
  Sheet(const Grid& cells, char decimal_mark);

  const Grid& grid;
  char decimal;

  [[nodiscard]] CellKind kind(int row, int column) const {
    return contains(row, column) ? kinds_[index(row, column)] : CellKind::Empty;
  }
  // 0 for anything but a number.
  [[nodiscard]] double value(int row, int column) const {
    return contains(row, column) ? values_[index(row, column)] : 0;
  }
  // What is wrong with a cell as a flow; empty if nothing is.
  [[nodiscard]] std::string fault(int row, int column) const;

 private:
  [[nodiscard]] bool contains(int row, int column) const {
    return row >= 0 && row < grid.rows() && column >= 0 && column < grid.columns();
  }
  [[nodiscard]] std::size_t index(int row, int column) const { return std::size_t(row) * grid.columns() + column; }

  std::vector<CellKind> kinds_;
  Vector values_;
};

// A line is a row or a column, and a position runs along it. Its labels stand before `first_number`.
struct Lines {
  const Sheet& sheet;
  bool are_rows;
  int first_number = 0;
  int first_label = 0;  // what lies before belongs to another table

  [[nodiscard]] std::string_view cell(int line, int position) const {
    return are_rows ? sheet.grid.cell(line, position) : sheet.grid.cell(position, line);
  }
  [[nodiscard]] CellKind kind(int line, int position) const {
    return are_rows ? sheet.kind(line, position) : sheet.kind(position, line);
  }
  [[nodiscard]] double value(int line, int position) const {
    return are_rows ? sheet.value(line, position) : sheet.value(position, line);
  }
  [[nodiscard]] Vector values(int line, const std::vector<int>& positions) const;

  [[nodiscard]] bool has_number(int line, const std::vector<int>& positions) const {
    return std::ranges::any_of(positions, [&](int position) { return kind(line, position) == CellKind::Number; });
  }

  // Whether the key of any of its labels passes the test.
  [[nodiscard]] bool is_named(int line, bool (*test)(const std::string&)) const;
  [[nodiscard]] std::vector<std::string> labels(int line) const;
  // The longest of those.
  [[nodiscard]] std::string label(int line) const;
  // "line 7" or "column C"
  [[nodiscard]] std::string address(int line) const;
  [[nodiscard]] std::string describe(int line) const;
  [[nodiscard]] std::string describe(const std::vector<int>& lines) const;
};

}  // namespace firmnet
