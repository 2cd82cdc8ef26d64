#include "host/text/grid.hpp"

#include <charconv>

#include "host/support/cancel.hpp"
#include "host/support/limits.hpp"
#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

bool needs_guard(std::string_view text) {
  return !text.empty() && std::string_view("=+-@\t\r'").find(text[0]) != std::string_view::npos;
}

}  // namespace

void Grid::start_row(int line) {
  stop_if_cancelled();
  row_start_.push_back(std::uint32_t(cell_start_.size() - 1));
  lines_.push_back(line);
}

void Grid::add_cell(std::string_view text) {
  if (std::int64_t(cell_start_.size()) > limits::cells ||
      std::int64_t(text_.size() + text.size()) > 2 * limits::file_bytes) {
    refuse("{}: has more than the limit of {} cells. Cut it down to the part that you need", place(), limits::cells);
  }
  text_ += text;
  cell_start_.push_back(std::uint32_t(text_.size()));
  widest_ = std::max(widest_, width(rows() - 1));
}

void Grid::skip_to(int column) {
  while (width(rows() - 1) < column) add_cell("");
}

void Grid::add_numbered_header() {
  const Grid body = *this;
  std::tie(text_, cell_start_, row_start_, lines_) = std::tuple("", std::vector{0U}, std::vector{0U}, std::vector{0});
  for (int column = 1; column <= body.columns(); ++column) add_cell(std::to_string(column));
  for (int row = 0; row < body.rows(); ++row) {
    start_row(body.line(row));
    for (int column = 0; column < body.width(row); ++column) add_cell(body.cell(row, column));
  }
}

int Grid::width(int row) const {
  return int((row + 1 < rows() ? row_start_[row + 1] : cell_start_.size() - 1) - row_start_[row]);
}

int Grid::row_at_line(int line) const { return int(std::ranges::lower_bound(lines_, line) - lines_.begin()); }

std::string_view Grid::cell(int row, int column) const {
  if (row < 0 || row >= rows() || column < 0 || column >= width(row)) return {};
  const std::size_t index = row_start_[row] + column;
  return std::string_view(text_).substr(cell_start_[index], cell_start_[index + 1] - cell_start_[index]);
}

std::optional<double> Grid::number(int row, int column) const { return parse_number(cell(row, column), decimal); }

int Grid::filled_cells(int row) const {
  int count = 0;
  for (int column = 0; column < width(row); ++column) count += cell(row, column).empty() ? 0 : 1;
  return count;
}

std::string Grid::place() const { return sheet.empty() ? file : fmt::format("{}, sheet \"{}\"", file, sheet); }

std::string Grid::place(int row) const { return fmt::format("{}, line {}", place(), line(row)); }

std::string Grid::place(int row, int column) const {
  return fmt::format("{}, column {} (cell {})", place(row), column + 1, address(row, column));
}

std::string Grid::address(int row, int column) const { return column_letters(column) + std::to_string(line(row)); }

std::string column_letters(int column) {
  std::string letters;
  for (++column; column > 0; column = (column - 1) / 26) letters.insert(letters.begin(), char('A' + (column - 1) % 26));
  return letters;
}

std::optional<int> parse_column(std::string_view text) {
  int number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) {
    if (text.size() > 3) return std::nullopt;
    number = 0;
    for (const char letter : lower_case(text)) {
      if (letter < 'a' || letter > 'z') return std::nullopt;
      number = number * 26 + (letter - 'a' + 1);
    }
  }
  return number >= 1 && number <= limits::cells ? std::optional(number - 1) : std::nullopt;
}

std::string csv_text(std::string_view text) {
  double number = 0;
  const bool numeric = std::from_chars(text.data(), text.data() + text.size(), number).ptr == text.data() + text.size();
  std::string cell = (needs_guard(text) && !numeric ? "'" : "") + std::string(text);
  if (cell.find_first_of(",;\t\"\n\r") == std::string::npos && trimmed(cell).size() == cell.size()) return cell;
  std::string quoted = "\"";
  for (const char c : cell) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

std::string_view unguarded(std::string_view text) {
  return text.starts_with('\'') && needs_guard(text.substr(1)) ? text.substr(1) : text;
}

}  // namespace firmnet
