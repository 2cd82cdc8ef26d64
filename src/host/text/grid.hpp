// A sheet of cells, from delimited text or a workbook.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/support/sequences.hpp"

namespace firmnet {

// What the user may say about a text file; each is guessed when empty.
struct TextOptions {
  std::string encoding, delimiter, decimal;
  bool leaves_decimal_open = false;  // for a table, whose accounts may settle it
};

class Grid {
 public:
  std::string file;
  std::string sheet;  // empty for a text file by itself
  bool is_text = true;
  char decimal = '.';
  std::string decimal_doubt;  // where a number could have either mark, and no other settles it
  bool point_is_usual = true;

  // `line` counts from 1, as the user's editor does.
  void start_row(int line);
  void add_cell(std::string_view text);
  // Fills the current row with empty cells up to `column`.
  void skip_to(int column);

  // Puts the numbers 1, 2, 3 above the columns, as line 0.
  void add_numbered_header();

  [[nodiscard]] int rows() const { return int(lines_.size()); }
  [[nodiscard]] int columns() const { return widest_; }
  [[nodiscard]] std::size_t cells() const { return cell_start_.size() - 1; }
  [[nodiscard]] int width(int row) const;
  [[nodiscard]] int line(int row) const { return lines_[row]; }
  // The row that starts on a line, or the next one.
  [[nodiscard]] int row_at_line(int line) const;
  [[nodiscard]] std::string_view cell(int row, int column) const;
  [[nodiscard]] std::optional<double> number(int row, int column) const;
  [[nodiscard]] int filled_cells(int row) const;

  [[nodiscard]] std::string place() const;
  [[nodiscard]] std::string place(int row) const;
  [[nodiscard]] std::string place(int row, int column) const;
  // As a spreadsheet shows it, such as C7.
  [[nodiscard]] std::string address(int row, int column) const;

 private:
  std::string text_;
  std::vector<std::uint32_t> cell_start_{0}, row_start_;
  std::vector<int> lines_;
  int widest_ = 0;
};

std::string column_letters(int column);
// From letters or a number that counts from 1, to an index that counts from 0.
std::optional<int> parse_column(std::string_view text);

Grid parse_delimited(std::string bytes, const std::string& file, const TextOptions& options = {});
// Sets the mark of a sheet of text, by the options or else by its numbers.
void choose_decimal_mark(Grid& grid, const TextOptions& options, char delimiter);
// Refuses a sheet whose mark is in doubt, or warns if a point is usual there.
void require_decimal_mark(const Grid& grid);
// "workbook", or text and its decimal mark.
std::string describe_format(const Grid& grid, char decimal);

// A text cell for our CSV files: quoted if need be, and behind an apostrophe if a spreadsheet would run it.
std::string csv_text(std::string_view text);
// Takes that apostrophe off again.
std::string_view unguarded(std::string_view text);

}  // namespace firmnet
