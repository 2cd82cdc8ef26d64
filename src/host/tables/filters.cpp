#include "host/tables/filters.hpp"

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

int filtered_column(const Grid& grid, int header_row, const std::string& name, const std::string& place) {
  std::vector<std::string> headings;
  for (int column = 0; column < std::min(grid.columns(), 100); ++column) {
    if (canonical_name(headings.emplace_back(heading(grid, header_row, column))) == canonical_name(name)) return column;
  }
  refuse("{}: {} has no column \"{}\". Did you mean \"{}\"?", place, grid.place(), name, nearest(name, headings));
}

// From 0, in order of first appearance. Returns how many differ.
std::size_t renumber(std::vector<std::int64_t>& items) {
  std::unordered_map<std::int64_t, std::int64_t> numbers;
  for (std::int64_t& item : items) item = numbers.try_emplace(item, numbers.size()).first->second;
  return numbers.size();
}

}  // namespace

std::vector<bool> apply_filters(const Grid& grid, int header_row, const std::vector<int>& rows, const Experiment& hints,
                                bool is_stack) {
  std::vector<bool> kept(grid.rows(), true);
  const std::string place = hints.place(Key::Filter);
  for (const std::string& filter : hints.list(Key::Filter)) {
    const std::size_t equals = filter.find('=');
    if (equals == std::string::npos)
      refuse("{}: the filter \"{}\" is not COLUMN=VALUE. Write, for example, Year=2014", place, filter);
    const int column = filtered_column(grid, header_row, filter.substr(0, equals), place);
    const std::string wanted = canonical_name(filter.substr(equals + 1));
    std::map<std::string_view, int> uses;
    int most = 0;
    for (const int row : rows) most = std::max(most, ++uses[grid.cell(row, column)]);
    const auto values = each(uses, [](const auto& use) { return std::string(use.first); });
    std::set<std::string> known;
    for (const std::string& value : values) known.insert(canonical_name(value));
    if (!known.contains(wanted))
      refuse("{}: no row of {} has {}. The choices are {}", place, grid.place(), filter, list_of(values, 40));
    for (const auto& [value, count] : uses) {
      if (is_stack && 2 * count <= most) known.erase(canonical_name(value));
    }
    std::unordered_map<std::string_view, bool> drops;
    for (int row = header_row + 1; row < grid.rows(); ++row) {
      const auto [entry, is_new] = drops.try_emplace(grid.cell(row, column));
      const std::string value = is_new ? canonical_name(entry->first) : "";
      if (is_new) entry->second = value != wanted && known.contains(value);
      if (entry->second) kept[row] = false;
    }
  }
  if (!rows.empty() && std::ranges::none_of(rows, [&](int row) { return kept[row]; })) {
    refuse("{}: no row of {} passes all the filters. Remove one", place, grid.place());
  }
  return kept;
}

std::vector<Hints> filter_choices(const Grid& grid, int header_row, const std::vector<int>& rows,
                                  std::vector<std::int64_t> classes, const std::vector<int>& columns) {
  std::size_t distinct = renumber(classes);
  // Of a code and its description, which tell the same rows apart, the first is taken.
  std::vector<std::int64_t> tables(rows.size());
  std::vector<int> chosen;
  for (const int column : columns) {
    if (distinct == rows.size()) break;
    std::unordered_map<std::string_view, std::int64_t> values;
    std::vector<std::int64_t> finer = classes;
    std::vector<std::int64_t> finer_tables = tables;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const std::int64_t value = values.try_emplace(grid.cell(rows[k], column), values.size()).first->second;
      finer[k] = finer[k] << 32 | value;
      finer_tables[k] = finer_tables[k] << 32 | value;
    }
    if (values.size() < 2 || values.size() * 2 > rows.size()) continue;
    const std::size_t count = renumber(finer);
    // A flag on some cells tells a few rows apart, and leaves most alike.
    if (count * 10 < distinct * 12 && count < rows.size()) continue;
    distinct = count;
    classes = std::move(finer);
    renumber(tables = std::move(finer_tables));
    chosen.push_back(column);
  }
  std::vector<Hints> all;
  for (std::size_t k = 0; k < rows.size() && !chosen.empty() && distinct * 10 >= rows.size() * 8; ++k) {
    if (tables[k] < std::ssize(all)) continue;
    Hints& filters = all.emplace_back();
    for (const int column : chosen)
      filters.emplace_back(Key::Filter,
                           fmt::format("{}={}", heading(grid, header_row, column), grid.cell(rows[k], column)));
  }
  return all;
}

std::string describe_filters(const std::vector<Hints>& choices) {
  std::vector<std::pair<std::string, std::set<std::string>>> columns;
  for (const Hints& choice : choices) {
    for (const auto& [key, filter] : choice) {
      if (key != Key::Filter) continue;
      const std::string name = filter.substr(0, filter.find('='));
      auto found = std::ranges::find_if(columns, [&](const auto& column) { return column.first == name; });
      if (found == columns.end()) found = columns.insert(found, {name, {}});
      found->second.insert(filter.substr(name.size() + 1));
    }
  }
  std::string text;
  for (const auto& [name, values] : columns)
    text += fmt::format("{}{} = {}", text.empty() ? "" : "; ", name, list_of({values.begin(), values.end()}, 60));
  return text;
}

}  // namespace firmnet
