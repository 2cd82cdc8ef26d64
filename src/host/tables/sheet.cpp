#include "host/tables/sheet.hpp"

#include "host/support/limits.hpp"
#include "host/support/messages.hpp"
#include "host/tables/hints.hpp"
#include "host/tables/words.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

// How far before the numbers a label may stand. Titles lie further up.
constexpr int label_reach = 4;
constexpr std::size_t longest_label = 500;

}  // namespace

Sheet::Sheet(const Grid& cells, char decimal_mark) : grid(cells), decimal(decimal_mark) {
  const std::int64_t size = std::int64_t(grid.rows()) * grid.columns();
  if (size > limits::cells + limits::cells / 2) {
    refuse(
        "{}: is larger than a table of the limit of {} sectors. Cut it down, or list its flows a row each, with "
        "network.kind = \"flows\", which calibrates them in the same way",
        grid.place(), limits::sectors);
  }
  kinds_.resize(size);
  values_.resize(size);
  for (int row = 0; row < grid.rows(); ++row) {
    for (int column = 0; column < grid.width(row); ++column) {
      const std::string_view text = grid.cell(row, column);
      if (text.empty()) continue;
      std::optional<double> number = parse_number(text, decimal);
      // A workbook's own numbers have a point, but those that it holds as text may not.
      if (!number && !grid.is_text) number = parse_number(text, ',');
      const bool is_usable = number && std::abs(*number) < 1e100;
      values_[index(row, column)] = is_usable ? *number : 0;
      kinds_[index(row, column)] = is_usable           ? CellKind::Number
                                   : means_empty(text) ? CellKind::Nothing
                                   : number || text[0] == '#' || (text.size() < 5 && means_missing(text))
                                       ? CellKind::Missing
                                       : CellKind::Text;
    }
  }
}

std::string Sheet::fault(int row, int column) const {
  if (kind(row, column) < CellKind::Missing) return "";
  return fmt::format("{}: \"{}\" is not a usable number with \"{}\" as its decimal mark. Correct it, or set {} or {}",
                     grid.place(row, column), grid.cell(row, column).substr(0, 60), decimal, option_name(Key::Block),
                     option_name(Key::Decimal));
}

Vector Lines::values(int line, const std::vector<int>& positions) const {
  return each(positions, [&](int position) { return value(line, position); });
}

bool Lines::is_named(int line, bool (*test)(const std::string&)) const {
  for (int position = std::max(first_label, first_number - label_reach); position < first_number; ++position) {
    if (kind(line, position) != CellKind::Text) continue;
    const bool is_title = !are_rows && cell(line + 1, position).empty() && cell(line - 1, position).empty() &&
                          sheet.grid.filled_cells(position) == 1;
    if (!is_title && test(label_key(cell(line, position).substr(0, longest_label)))) return true;
  }
  return false;
}

std::vector<std::string> Lines::labels(int line) const {
  std::vector<std::string> found;
  for (int position = std::max(first_label, first_number - label_reach); position < first_number; ++position) {
    const std::string_view text = cell(line, position);
    if (kind(line, position) == CellKind::Text && text.size() <= longest_label) found.emplace_back(text);
  }
  return found;
}

std::string Lines::label(int line) const {
  std::string_view longest;
  std::string_view alone;
  for (int position = std::max(first_label, first_number - label_reach); position < first_number; ++position) {
    const bool may_be_title = !are_rows && cell(line + 1, position).empty() && cell(line - 1, position).empty();
    std::string_view& best = may_be_title ? alone : longest;
    if (cell(line, position).size() > best.size()) best = cell(line, position);
  }
  if (longest.empty()) longest = alone;
  return std::string(longest.size() > longest_label ? "" : longest);
}

std::string Lines::address(int line) const {
  return are_rows ? fmt::format("line {}", sheet.grid.line(line)) : "column " + column_letters(line);
}

std::string Lines::describe(int line) const {
  std::string text = label(line);
  std::ranges::replace(text, '\n', ' ');
  return text.empty() ? address(line) : fmt::format("{} (\"{}\")", address(line), text);
}

std::string Lines::describe(const std::vector<int>& lines) const {
  return list_of(each(lines, [&](int line) { return describe(line); }), 6);
}

}  // namespace firmnet
