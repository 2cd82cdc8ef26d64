#include <algorithm>

#include "host/tables/block.hpp"
#include "host/tables/words.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

// How far before the numbers a label may stand. Titles lie further up.
constexpr int label_reach = 4;

}  // namespace

bool is_text(const Grid& grid, int row, int column) {
  return !means_empty(grid.cell(row, column)) && !grid.number(row, column);
}

bool Lines::is_labelled(int line, int first_number, bool (*test)(const std::string&)) const {
  for (int position = std::max(0, first_number - label_reach); position < first_number; ++position) {
    const bool title = !are_rows && position < grid.rows() && grid.width(position) > line &&
                       grid.cell(position, line + 1).empty() && grid.cell(position, line - 1).empty() &&
                       grid.filled_cells(position) == 1;
    if (!title && test(label_key(cell(line, position).substr(0, 500)))) return true;
  }
  return false;
}

std::string Lines::label(int line, int first_number) const {
  std::string_view longest;
  for (int position = std::max(0, first_number - label_reach); position < first_number; ++position) {
    const bool title = !are_rows && position < grid.rows() && grid.cell(position, line + 1).empty() &&
                       grid.cell(position, line - 1).empty();
    if (!title && cell(line, position).size() > longest.size()) longest = cell(line, position);
  }
  return std::string(longest.substr(0, longest.size() > 500 ? 0 : longest.size()));
}

std::string Lines::describe(int line, int first_number) const {
  const std::string where = are_rows ? fmt::format("line {}", grid.line(line)) : "column " + column_letters(line);
  const std::string text = label(line, first_number);
  return text.empty() ? where : fmt::format("{} (\"{}\")", where, text);
}

double flow_in(const Grid& grid, int row, int column) {
  const std::optional<double> value = grid.number(row, column);
  if (value ? !(std::abs(*value) < 1e100) : !means_empty(grid.cell(row, column))) {
    refuse("{}: \"{}\" is not a usable number with \"{}\" as its decimal mark. Correct it, or set {} or {}",
           grid.place(row, column), grid.cell(row, column).substr(0, 60), grid.decimal, option_name(Key::Block),
           option_name(Key::Decimal));
  }
  return value.value_or(0);
}

}  // namespace firmnet
