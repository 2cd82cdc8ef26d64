#include "host/sources/link_columns.hpp"

#include <cmath>
#include <set>
#include <unordered_set>
#include <utility>

#include "host/support/messages.hpp"
#include "host/tables/filters.hpp"
#include "host/tables/labels.hpp"
#include "host/tables/words.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

constexpr int widest_list = 100;

using Names = std::vector<std::string>;

bool is_of_a_link(const std::string& name) { return name == "share" || name == "stock" || name == "criticality"; }

// By the user's name or number; else by the first synonym that is a header's key.
int pick_column(const Names& names, const Names& keys, const std::string& given, const Names& synonyms) {
  if (!given.empty()) {
    const auto found = std::ranges::find(names, canonical_name(given));
    const bool numbered = found == names.end() && parse_number(given);
    const int column = numbered ? parse_column(given).value_or(int(names.size())) : int(found - names.begin());
    return column < int(names.size()) ? column : -1;
  }
  for (const std::string& synonym : synonyms) {
    if (const auto found = std::ranges::find(keys, synonym); found != keys.end()) return int(found - keys.begin());
  }
  return -1;
}

// The end of a path such as "/arc/@from", less an ending such as "_id". Numbers have none.
Names keys_of(const Names& names) {
  Names keys;
  for (const std::string& name : names) {
    const bool is_number = name.find_first_not_of("0123456789.,-e") == std::string::npos;
    std::string& key = keys.emplace_back(is_number ? "" : label_key(name.substr(name.find_last_of("/@") + 1)));
    for (const std::string_view ending : {"_id", "_code", "_sector"}) {
      if (key.ends_with(ending)) key.resize(key.size() - ending.size());
    }
  }
  return keys;
}

// What one column holds, in a sample of its rows.
struct Contents {
  std::unordered_set<std::string_view> cells;
  std::array<std::set<std::string>, 2> keys;  // as written, and without a prefix
  std::size_t filled = 0, numbers = 0, fractions = 0, characters = 0;

  Contents(const Grid& grid, int column, const std::vector<int>& rows) {
    for (const int row : rows) {
      const std::string_view cell = grid.cell(row, column);
      if (means_empty(cell)) continue;
      const bool is_number = parse_number(cell, '.') || parse_number(cell, ',');
      cells.insert(cell);
      ++filled;
      characters += cell.size();
      numbers += is_number || (cell.size() < 4 && means_missing(cell) && numbers > 0) ? 1 : 0;
      fractions += is_number && cell.find_first_of(".,") != std::string_view::npos ? 1 : 0;
    }
    if (filled * 10 < rows.size() * 9 || (is_numeric() && fractions * 2 > filled && cells.size() * 2 > filled)) return;
    const Names written = each(cells, [](std::string_view cell) { return label_key(cell.substr(0, 500)); });
    const Names bare = without_prefixes(written);
    keys = {std::set(written.begin(), written.end()), std::set(bare.begin(), bare.end())};
  }

  [[nodiscard]] bool is_numeric() const { return filled > 0 && numbers * 10 >= filled * 9; }

  [[nodiscard]] std::size_t shared_with(const Contents& other) const {
    std::size_t most = 0;
    for (const auto& own : keys) {
      for (const auto& others : other.keys)
        most = std::max<std::size_t>(
            most, std::ranges::count_if(own, [&](const std::string& key) { return others.contains(key); }));
    }
    return most;
  }
};

// Evenly, and at a stride that no table's size is likely to share.
std::vector<int> sample_of(const std::vector<int>& rows) {
  constexpr std::size_t most = 30'000;
  if (rows.size() <= most) return rows;
  return each(range_of(0, most), [&](std::size_t k) { return rows[k * 1'000'003 % rows.size()]; });
}

std::vector<Contents> contents_of(const Grid& grid, const std::vector<int>& rows) {
  return each(range_of(0, std::min(grid.columns(), widest_list)),
              [&](int column) { return Contents(grid, column, rows); });
}

std::size_t distinct_pairs(const Grid& grid, const std::vector<int>& rows, int first, int second) {
  std::set<std::pair<std::string_view, std::string_view>> pairs;
  for (const int row : rows) pairs.emplace(grid.cell(row, first), grid.cell(row, second));
  return pairs.size();
}

// The two that share the most names; of a code and its description, the shorter.
template <class Test>
std::optional<std::pair<int, int>> likeliest_pair(const std::vector<Contents>& contents, const Test& is_fit) {
  std::optional<std::pair<int, int>> best;
  double best_merit = 0;
  for (int first = 0; first < int(contents.size()); ++first) {
    for (int second = first + 1; second < int(contents.size()); ++second) {
      const std::size_t shared = contents[first].shared_with(contents[second]);
      const double merit = double(shared) * (contents[first].characters <= 12 * contents[first].filled ? 1.1 : 1);
      if (merit <= best_merit || !is_fit(first, second, shared)) continue;
      best = {first, second};
      best_merit = merit;
    }
  }
  return best;
}

// As an index does, also where rows were dropped.
bool counts_rows(const Grid& grid, int header, int column) {
  double last = -1;
  for (int row = header + 1; row < std::min(grid.rows(), header + 200); ++row) {
    const std::optional<double> value = grid.number(row, column);
    if (value && (*value != std::floor(*value) || *value <= std::exchange(last, *value))) return false;
  }
  return column == 0 || last < 200;
}

// As in a matrix, whose sectors or countries may be called ROW and COL.
bool labels_a_row(const Grid& grid, int header, int column) {
  for (int row = header + 1; row < grid.rows(); ++row) {
    for (int stub = 0; stub < std::min(column, 4); ++stub) {
      if (grid.cell(row, stub) == grid.cell(header, column)) return true;
    }
  }
  return false;
}

// The first row of words that is as wide as the next.
int guess_header(const Grid& grid, const Experiment& hints) {
  if (hints.settings.given(Key::HeaderRow))
    return hints.settings[Key::HeaderRow] == 0 ? -1 : grid.row_at_line(int(hints.settings[Key::HeaderRow]));
  for (int row = 0; row + 1 < std::min(grid.rows(), 40); ++row) {
    const int filled = grid.filled_cells(row);
    if (filled < 2 || filled + 1 < grid.filled_cells(row + 1)) continue;
    const auto is_number = [&](int column) { return grid.number(row, column).has_value(); };
    return std::ranges::count_if(range_of(0, grid.width(row)), is_number) * 2 < filled ? row : -1;
  }
  return -1;
}

}  // namespace

LinkColumns find_link_columns(const Grid& grid, const Experiment& hints) {
  LinkColumns columns;
  int row = -1;
  const int given_row =
      hints.settings.given(Key::HeaderRow) ? grid.row_at_line(int(hints.settings[Key::HeaderRow])) : -1;
  columns.header = find_header(grid, [&](const Names& names) {
    if (++row != given_row && given_row >= 0) return false;
    const Names keys = keys_of(names);
    columns.supplier =
        pick_column(names, keys, hints.text(Key::SupplierColumn),
                    {"supplier", "seller", "from", "source", "origin", "row", "prod_na", "prd_ava", "ind_ava"});
    columns.buyer = pick_column(names, keys, hints.text(Key::BuyerColumn),
                                {"buyer", "customer", "purchaser", "to", "target", "destination", "user", "col",
                                 "column", "induse", "prd_use", "ind_use"});
    if (columns.supplier < 0 || columns.buyer < 0 || columns.supplier == columns.buyer) return false;
    if (names[columns.supplier].empty() || names[columns.buyer].empty()) return false;
    if (!hints.mentions(Key::SupplierColumn) && labels_a_row(grid, row, columns.supplier) &&
        labels_a_row(grid, row, columns.buyer))
      return false;
    columns.value = pick_column(names, keys, hints.text(Key::WeightColumn),
                                {"weight", "value", "values", "obs_value", "flow", "amount", "coefficient"});
    if (columns.value < 0 && hints.mentions(Key::WeightColumn)) {
      refuse("{}: has no column \"{}\". The columns are {}", grid.place(row), hints.text(Key::WeightColumn),
             list_of(names, 30));
    }
    columns.value_is_a_flow = columns.value >= 0 && names[columns.value] != "weight";
    // Any line has a first and a second cell, and only words above numbers show that it is a header.
    if (given_row < 0 && parse_number(hints.text(Key::SupplierColumn)) &&
        (columns.value < 0 || grid.number(row, columns.value)))
      warn("{}: was taken for a header. If it is a link, set {} to 0", grid.place(row), option_name(Key::HeaderRow));
    return true;
  });
  return columns;
}

LinkColumns guess_link_columns(const Grid& grid, const Experiment& hints, bool dense) {
  const int header = grid.columns() <= widest_list ? guess_header(grid, hints) : -1;
  if (header < 0 || header + (dense ? 4 : 2) >= grid.rows() || (dense && grid.rows() < grid.columns())) return {};
  const std::vector<int> rows = sample_of(range_of(header + 1, grid.rows()));
  const std::vector<Contents> contents = contents_of(grid, rows);
  const auto pair = likeliest_pair(contents, [&](int first, int second, std::size_t shared) {
    const auto [fewer, more] = std::minmax({contents[first].cells.size(), contents[second].cells.size()});
    // Among many columns of numbers, two would share some by chance.
    const bool are_numbers = contents[first].is_numeric() || contents[second].is_numeric();
    if (are_numbers &&
        (std::ranges::count_if(contents, &Contents::is_numeric) > 5 || rows.size() < 3 * contents.size()))
      return false;
    if (!dense) return true;
    return shared >= 2 && shared * 4 >= fewer && shared * 8 >= more && more * 3 <= rows.size() * 2 &&
           distinct_pairs(grid, rows, first, second) * 2 >= more * 3;
  });
  if (!pair) return {};
  LinkColumns columns{header, pair->first, pair->second, -1, true, true};
  const Names names = names_in(grid, header);
  columns.value = pick_column(names, keys_of(names), hints.text(Key::WeightColumn), {"obs_value", "value"});
  if (columns.value < 0 && !hints.mentions(Key::WeightColumn)) columns.value = guess_value_column(grid, columns);
  return dense && columns.value < 0 ? LinkColumns() : columns;
}

int guess_value_column(const Grid& grid, const LinkColumns& columns) {
  const std::vector<int> rows = sample_of(range_of(columns.header + 1, grid.rows()));
  int best = -1;
  std::size_t most = 1;
  for (int column = 0; column < std::min(grid.columns(), widest_list); ++column) {
    const std::string name = canonical_name(grid.cell(columns.header, column));
    if (column == columns.supplier || column == columns.buyer || is_of_a_link(name)) continue;
    const Contents own(grid, column, rows);
    if (own.is_numeric() && own.filled * 5 > rows.size() && own.cells.size() > most &&
        !counts_rows(grid, columns.header, column))
      std::tie(best, most) = std::pair(column, own.cells.size());
  }
  return best;
}

std::optional<std::pair<int, int>> guess_region_columns(const Grid& grid, const LinkColumns& columns,
                                                        const std::vector<int>& rows) {
  const std::vector<int> sample = sample_of(rows);
  const std::vector<Contents> contents = contents_of(grid, sample);
  const auto is_free = [&](int column) {
    return column != columns.supplier && column != columns.buyer && column != columns.value &&
           // A description or a type follows from the label.
           distinct_pairs(grid, sample, column, columns.supplier) > contents[columns.supplier].cells.size() &&
           distinct_pairs(grid, sample, column, columns.buyer) > contents[columns.buyer].cells.size();
  };
  if (std::max(columns.supplier, columns.buyer) >= int(contents.size())) return std::nullopt;
  return likeliest_pair(contents, [&](int first, int second, std::size_t shared) {
    return shared >= 2 && is_free(first) && is_free(second) &&
           distinct_pairs(grid, sample, first, second) > contents[first].cells.size() && !contents[first].is_numeric();
  });
}

Hints hints_for_links(const Grid& grid, const LinkColumns& columns, bool is_reversed) {
  const Names names = names_in(grid, columns.header);
  Hints hints{{Key::NetworkKind, "edges"}};
  for (const auto& [key, column] : {std::pair(Key::SupplierColumn, is_reversed ? columns.buyer : columns.supplier),
                                    {Key::BuyerColumn, is_reversed ? columns.supplier : columns.buyer},
                                    {Key::WeightColumn, columns.value}}) {
    const std::string name(grid.cell(columns.header, column));
    const bool picks_it = !name.empty() && pick_column(names, {}, name, {}) == column;
    if (column >= 0) hints.emplace_back(key, picks_it ? name : std::to_string(column + 1));
  }
  return hints;
}

std::vector<int> link_rows(const Records& records, const LinkColumns& columns, const Experiment& hints) {
  const Grid& grid = records.grid;
  const std::vector<bool> kept = apply_filters(grid, columns.header, records.rows, hints);
  std::vector<int> rows;
  int unnamed = 0;
  for (const int row : records.rows) {
    const bool no_supplier = grid.cell(row, columns.supplier).empty();
    if (!kept[row]) continue;
    if (no_supplier != grid.cell(row, columns.buyer).empty())
      refuse("{}: a link needs both a supplier and a buyer. Fill in the other", grid.place(row));
    unnamed += no_supplier ? 1 : 0;
    if (!no_supplier) rows.push_back(row);
  }
  if (unnamed > 0) warn("{}: {} rows name neither supplier nor buyer, and were skipped", grid.place(), unnamed);
  if (rows.empty()) refuse("{}: no row names a link. Check {}", grid.place(), option_name(Key::SupplierColumn));
  return rows;
}

std::vector<Hints> filters_for_repeats(const Records& records, const LinkColumns& columns, const std::vector<int>& rows,
                                       const std::vector<std::int64_t>& pairs) {
  const auto is_free = [&](int column) { return column != columns.value && !is_of_a_link(records.names[column]); };
  return filter_choices(records.grid, columns.header, rows, pairs,
                        those(range_of(0, std::min(widest_list, int(records.names.size()))), is_free));
}

void check_unused_columns(const Records& records, const LinkColumns& columns, const Experiment& hints,
                          const Names& known, std::vector<int> taken) {
  taken.insert(taken.end(), {columns.supplier, columns.buyer, columns.value});
  for (const std::string& name : known) taken.push_back(records.column(name));
  const Names filters = hints.list(Key::Filter);
  for (const std::string& filter : filters)
    taken.push_back(pick_column(records.names, {}, filter.substr(0, filter.find('=')), {}));
  // A file that needs a filter is a publisher's, whose other columns are no misspellings.
  records.check_unused(filters.empty() ? known : Names(), taken);
}

void note_columns(const Grid& grid, const LinkColumns& columns, Findings& findings) {
  findings.emplace_back("header",
                        grid.line(columns.header) == 0 ? "none" : fmt::format("line {}", grid.line(columns.header)));
  for (const auto& [subject, column] :
       {std::pair("suppliers", columns.supplier), {"buyers", columns.buyer}, {"weights", columns.value}}) {
    if (column >= 0)
      findings.emplace_back(subject, fmt::format("column {} (\"{}\")", column + 1, grid.cell(columns.header, column)));
  }
}

}  // namespace firmnet
