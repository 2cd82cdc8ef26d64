#include "host/text/records.hpp"

#include <map>
#include <set>

#include "host/support/messages.hpp"
#include "host/support/numeric.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

bool starts_like_a_note(std::string_view cell) {
  const std::string text = lower_case(cell);
  return std::ranges::any_of(
      std::initializer_list<const char*>{"# ", "* ", "source:", "sources:", "note:", "notes:", "(1) ", "\xC2\xA9"},
      [&](const char* start) { return text.starts_with(start); });
}

bool is_footnote(const Grid& grid, int row, std::size_t columns) {
  const std::string_view first = grid.cell(row, 0);
  const bool lone_sentence =
      grid.filled_cells(row) == 1 && first.find(' ') != std::string_view::npos && !grid.number(row, 0);
  return starts_like_a_note(first) || (columns > 1 && lone_sentence);
}

}  // namespace

std::vector<std::string> names_in(const Grid& grid, int row) {
  auto names = each(range_of(0, grid.width(row)), [&](int column) { return canonical_name(grid.cell(row, column)); });
  while (!names.empty() && names.back().empty()) names.pop_back();
  return names;
}

int find_header(const Grid& grid, const HeaderTest& is_header) {
  for (int row = 0; row < std::min(grid.rows(), 100); ++row) {
    if (is_header(names_in(grid, row))) return row;
  }
  return -1;
}

ColumnNames::ColumnNames(std::string place, const std::vector<std::string>& pairs) : place_(std::move(place)) {
  for (const std::string& pair : pairs) {
    const std::size_t equals = pair.find('=');
    if (equals == std::string::npos)
      refuse("{}: \"{}\" does not say what a column means. Write our name and then the file's, as in \"firm=id\"",
             place_, pair);
    const std::string ours = canonical_name(pair.substr(0, equals));
    const std::string theirs = canonical_name(pair.substr(equals + 1));
    if (std::ranges::any_of(pairs_, [&](const auto& other) { return other.first == ours || other.second == theirs; }))
      refuse("{}: \"{}\" names a column or a meaning for the second time. Remove one", place_, pair);
    pairs_.emplace_back(ours, theirs);
  }
}

std::vector<std::string> ColumnNames::renamed(std::vector<std::string> names) const {
  using Pair = std::pair<std::string, std::string>;
  for (std::string& name : names) {
    const auto found = std::ranges::find(pairs_, name, &Pair::second);
    name = found != pairs_.end() ? found->first : has(pairs_, name, &Pair::first) ? "the file's own " + name : name;
  }
  return names;
}

int ColumnNames::find_header(const Grid& grid, const std::vector<std::string>& wanted) const {
  const int found = firmnet::find_header(grid, [&](const std::vector<std::string>& names) {
    return std::ranges::any_of(renamed(names), [&](const std::string& name) { return has(wanted, name); });
  });
  if (found >= 0 || pairs_.empty()) return found;
  return firmnet::find_header(grid, [&](const std::vector<std::string>& names) {
    return std::ranges::any_of(pairs_, [&](const auto& pair) { return has(names, pair.second); });
  });
}

void ColumnNames::apply(std::vector<std::string>& names, const std::vector<std::string>& known,
                        const std::string& file) const {
  for (const auto& [ours, theirs] : pairs_) {
    if (!has(known, ours))
      refuse("{}: no column can mean \"{}\". Write our name first, as in \"firm=id\". Ours are {}", place_, ours,
             list_of(known, 40));
    if (!has(names, theirs))
      refuse("{}: {} has no column \"{}\". Did you mean \"{}\"?", place_, file, theirs, nearest(theirs, names));
  }
  names = renamed(std::move(names));
}

Records::Records(const Grid& sheet, int header_row, bool namesakes)
    : grid(sheet), header(header_row), names(names_in(sheet, header_row)) {
  std::set<std::string> seen;
  for (const std::string& name : names) {
    if (!namesakes && !name.empty() && !seen.insert(name).second) {
      refuse("{}: the column \"{}\" appears twice. Rename or remove one", grid.place(header), name);
    }
  }
  int end = grid.rows();
  for (; end > header + 1 && (grid.filled_cells(end - 1) == 0 || is_footnote(grid, end - 1, names.size())); --end) {
    if (grid.filled_cells(end - 1) > 0) warn("{}: was taken for a footnote and skipped", grid.place(end - 1));
  }
  std::map<std::string, std::vector<std::string>> skipped;
  for (int row = 0; row < end; ++row) {
    if (row == header || grid.filled_cells(row) < (row < header ? std::max(2, grid.filled_cells(header)) : 1)) continue;
    const bool is_header =
        canonical_name(grid.cell(row, 0)) == canonical_name(grid.cell(header, 0)) && names_in(grid, row) == names;
    if (row < header || is_header || grid.cell(row, 0).starts_with("# ")) {
      const char* what = is_header ? "the header again" : "comments";
      skipped[row < header ? "titles" : what].push_back(std::to_string(grid.line(row)));
      continue;
    }
    for (int column = int(names.size()); column < grid.width(row); ++column) {
      if (grid.cell(row, column).empty()) continue;
      refuse("{}: has more cells than the header's {}. Put quotes around a name or number that holds the delimiter",
             grid.place(row), names.size());
    }
    rows.push_back(row);
  }
  for (const auto& [what, lines] : skipped)
    warn("{}: these lines were taken for {} and skipped: {}", grid.place(), what, list_of(lines));
  if (rows.empty()) refuse("{}: no rows follow this header. Add some", grid.place(header));
}

int Records::column(std::string_view name) const {
  const auto found = std::ranges::find(names, name);
  return found == names.end() ? -1 : int(found - names.begin());
}

double Records::number(int row, int column) const {
  if (means_empty(grid.cell(row, column))) return not_a_number;
  const std::optional<double> value = grid.number(row, column);
  if (!value) {
    refuse("{}: \"{}\" under \"{}\" is not a number with \"{}\" as its decimal mark. Correct it or leave it empty",
           grid.place(row, column), grid.cell(row, column), names[column], grid.decimal);
  }
  return *value;
}

bool Records::has_values(int column) const {
  return std::ranges::any_of(rows, [&](int row) { return !grid.cell(row, column).empty(); });
}

void Records::check_unused(const std::vector<std::string>& known, const std::vector<int>& also_used) const {
  std::vector<std::string> ignored;
  for (int index = 0; index < int(names.size()); ++index) {
    const std::string& name = names[index];
    if (name.empty() && has_values(index) && !has(also_used, index))
      ignored.push_back(fmt::format("column {}", index + 1));
    if (name.empty() || has(known, name) || has(also_used, index)) continue;
    const std::string close = nearest(name, known);
    if (name.size() > 3 && column(close) < 0 && edit_distance(name, close) <= (name.size() > 7 ? 2 : 1)) {
      refuse("{}: the column \"{}\" is unknown. Did you mean \"{}\"?", grid.place(header, index), name, close);
    }
    ignored.push_back(name);
  }
  if (!ignored.empty())
    warn("{}: these columns are not used, {} in all: {}", grid.place(header), ignored.size(), list_of(ignored, 4));
}

}  // namespace firmnet
