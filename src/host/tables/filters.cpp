#include "host/tables/filters.hpp"

#include <algorithm>
#include <set>
#include <unordered_map>

#include "host/support/messages.hpp"
#include "host/text/decode.hpp"

namespace firmnet {
namespace {

std::string heading(const Grid& grid, int header_row, int column) {
  for (const int row : {header_row, header_row - 1, header_row + 1}) {
    if (!grid.cell(row, column).empty()) return std::string(grid.cell(row, column));
  }
  return column_letters(column);
}

std::vector<std::string> values_in(const Grid& grid, const std::vector<int>& rows, int column) {
  std::set<std::string_view> values;
  for (const int row : rows) values.insert(grid.cell(row, column));
  return {values.begin(), values.end()};
}

int filtered_column(const Grid& grid, int header_row, const std::string& name, const std::string& place) {
  std::vector<std::string> headings;
  for (int column = 0; column < std::min(grid.columns(), 100); ++column) {
    if (canonical_name(headings.emplace_back(heading(grid, header_row, column))) == canonical_name(name)) return column;
  }
  refuse("{}: {} has no column \"{}\". Did you mean \"{}\"?", place, grid.place(), name, nearest(name, headings));
}

}  // namespace

std::vector<bool> apply_filters(const Grid& grid, int header_row, const std::vector<int>& rows,
                                const Experiment& hints) {
  std::vector<bool> kept(grid.rows(), true);
  const std::string place = hints.place(Key::Filter);
  for (const std::string& filter : hints.list(Key::Filter)) {
    const std::size_t equals = filter.find('=');
    if (equals == std::string::npos)
      refuse("{}: the filter \"{}\" is not COLUMN=VALUE. Write, for example, Year=2014", place, filter);
    const int column = filtered_column(grid, header_row, filter.substr(0, equals), place);
    const std::string wanted = canonical_name(filter.substr(equals + 1));
    const std::vector<std::string> values = values_in(grid, rows, column);
    std::set<std::string> known;
    for (const std::string& value : values) known.insert(canonical_name(value));
    if (!known.contains(wanted))
      refuse("{}: no row of {} has {}. The choices are {}", place, grid.place(), filter, list_of(values, 40));
    for (int row = header_row + 1; row < grid.rows(); ++row) {
      const std::string value = canonical_name(grid.cell(row, column));
      if (value != wanted && known.contains(value)) kept[row] = false;
    }
  }
  if (!rows.empty() && std::ranges::none_of(rows, [&](int row) { return kept[row]; })) {
    refuse("{}: no row of {} passes all the filters. Remove one", place, grid.place());
  }
  return kept;
}

std::string filter_choices(const Grid& grid, int header_row, const std::vector<int>& rows,
                           const std::vector<std::int64_t>& identity, const std::vector<int>& columns) {
  std::string choices;
  for (const int column : columns) {
    std::unordered_map<std::int64_t, std::string_view> first;
    bool differs = false;
    for (std::size_t k = 0; k < rows.size() && !differs; ++k) {
      differs = first.try_emplace(identity[k], grid.cell(rows[k], column)).first->second != grid.cell(rows[k], column);
    }
    if (!differs) continue;
    const std::vector<std::string> values = values_in(grid, rows, column);
    if (values.size() * 2 <= rows.size()) {
      choices +=
          fmt::format("{}{} = {}", choices.empty() ? "" : "; ", heading(grid, header_row, column), list_of(values, 40));
    }
  }
  return choices;
}

}  // namespace firmnet
