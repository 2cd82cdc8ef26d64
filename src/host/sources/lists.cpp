#include "host/sources/lists.hpp"

#include <algorithm>

#include "host/support/messages.hpp"
#include "host/tables/filters.hpp"
#include "host/tables/question.hpp"
#include "host/tables/words.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {
namespace {

using Names = std::vector<std::string>;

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

// The rows that pass the filters and name a link.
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
    if (no_supplier) {
      ++unnamed;
    } else {
      rows.push_back(row);
    }
  }
  if (unnamed > 0) warn("{}: {} rows name neither supplier nor buyer, and were skipped", grid.place(), unnamed);
  if (rows.empty()) refuse("{}: no row names a link. Check {}", grid.place(), option_name(Key::SupplierColumn));
  return rows;
}

// Repeated pairs usually mean several years or countries in one file.
void offer_filters(const Records& records, const LinkColumns& columns, const std::vector<int>& rows,
                   const std::vector<std::int64_t>& pairs) {
  std::vector<std::int64_t> sorted = pairs;
  std::ranges::sort(sorted);
  if (std::ranges::adjacent_find(sorted) == sorted.end()) return;
  std::vector<int> others;
  for (int column = 0; column < std::min(100, int(records.names.size())); ++column) {
    if (column != columns.value && records.names[column] != "share" && records.names[column] != "stock" &&
        records.names[column] != "criticality")
      others.push_back(column);
  }
  const FilterChoices choices(records.grid, columns.header, rows, std::vector(records.grid.rows(), true), pairs,
                              others);
  if (!choices.all.empty())
    throw Question(
        fmt::format("{}: holds several networks, for {}", records.grid.place(), describe_filters(choices.all)),
        choices.all);
}

void check_unused_columns(const Records& records, const LinkColumns& columns, const Experiment& hints,
                          const Names& known) {
  std::vector<int> taken{columns.supplier, columns.buyer, columns.value};
  for (const std::string& name : known) taken.push_back(records.column(name));
  const Names filters = hints.list(Key::Filter);
  for (const std::string& filter : filters)
    taken.push_back(pick_column(records.names, {}, filter.substr(0, filter.find('=')), {}));
  // A file that needs a filter is a publisher's, whose other columns are no misspellings.
  records.check_unused(filters.empty() ? known : Names(), taken);
}

void note_columns(const Grid& grid, const LinkColumns& columns, Findings& findings) {
  findings.emplace_back("header", fmt::format("line {}", grid.line(columns.header)));
  for (const auto& [subject, column] :
       {std::pair("suppliers", columns.supplier), {"buyers", columns.buyer}, {"weights", columns.value}}) {
    if (column >= 0)
      findings.emplace_back(subject, fmt::format("column {} (\"{}\")", column + 1, grid.cell(columns.header, column)));
  }
}

}  // namespace

void warn_of_near_twins(const std::vector<std::string>& names, const char* what, const std::string& place) {
  std::unordered_map<std::string, const std::string*> spelling;
  for (const std::string& name : names) {
    const std::string& first = *spelling.try_emplace(label_key(name), &name).first->second;
    if (first != name) warn("{}: \"{}\" and \"{}\" are read as two {}", place, first, name, what);
  }
}

int EdgeCollector::firm(std::string_view name) {
  const auto [found, added] = number_.try_emplace(normalised(name), int(names_.size()));
  if (added) names_.emplace_back(name);
  if (std::int64_t(names_.size()) > limits::firms)
    refuse("the network has more than the limit of {} firms. Cut it down", limits::firms);
  return found->second;
}

void EdgeCollector::add(const Edge& edge, int line, const std::function<std::string()>& place) {
  const Range amount{0, infinity, true, false};
  if (!std::isnan(edge.weight) && !amount.contains(edge.weight))
    check_value(place(), "weight", amount, false, edge.weight);
  if (!std::isnan(edge.stock) && !amount.contains(edge.stock)) check_value(place(), "stock", amount, false, edge.stock);
  // A weight of 0 is no link.
  if (edge.weight == 0) {
    // From a firm to itself, such a row only fixes its place in the order.
    weightless_ += edge.supplier != edge.buyer ? 1 : 0;
    return;
  }
  if (!std::isnan(edge.share) && !info(Key::Share).range.contains(edge.share))
    check_value(place(), "share", info(Key::Share).range, false, edge.share);
  if (!std::isnan(edge.criticality) && !info(Key::Criticality).range.contains(edge.criticality))
    check_value(place(), "criticality", info(Key::Criticality).range, false, edge.criticality);
  edges_.push_back(edge);
  lines_.emplace_back(std::int64_t(edge.supplier) << 32 | edge.buyer, line);
}

Network EdgeCollector::finish(const std::string& place) {
  if (names_.empty()) refuse("{}: has no firms. Check that it is the right file", place);
  if (weightless_ > 0) warn("{}: {} links have weight 0, and are left out", place, weightless_);
  std::ranges::sort(lines_);
  const auto repeat = std::ranges::adjacent_find(lines_, {}, &std::pair<std::int64_t, int>::first);
  if (repeat != lines_.end()) {
    refuse("{}, line {}: the link from \"{}\" to \"{}\" is already on line {}. Merge the two", place, repeat[1].second,
           names_[repeat->first >> 32], names_[repeat->first & 0xFFFFFFFF], repeat->second);
  }
  warn_of_near_twins(names_, "firms", place);
  return make_network(std::move(names_), std::move(edges_));
}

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
    columns.value = pick_column(names, keys, hints.text(Key::WeightColumn),
                                {"weight", "value", "values", "obs_value", "flow", "amount", "coefficient"});
    if (columns.value < 0 && hints.mentions(Key::WeightColumn)) {
      refuse("{}: has no column \"{}\". The columns are {}", grid.place(row), hints.text(Key::WeightColumn),
             list_of(names, 30));
    }
    columns.value_is_a_flow = columns.value >= 0 && names[columns.value] != "weight";
    return true;
  });
  return columns;
}

Network read_edge_list(const Grid& grid, const LinkColumns& columns, const Experiment& hints, Findings& findings) {
  const Records records(grid, columns.header);
  check_unused_columns(records, columns, hints, {"weight", "share", "stock", "criticality"});
  note_columns(grid, columns, findings);
  const std::vector<int> rows = link_rows(records, columns, hints);
  const int share = records.column("share");
  const int stock = records.column("stock");
  const int criticality = records.column("criticality");
  EdgeCollector collector;
  int unweighted = 0;
  std::vector<std::int64_t> pairs;
  for (const int row : rows) {
    Edge edge{collector.firm(grid.cell(row, columns.supplier)),
              collector.firm(grid.cell(row, columns.buyer)),
              records.number(row, columns.value),
              records.number(row, share),
              records.number(row, stock),
              records.number(row, criticality)};
    unweighted += columns.value >= 0 && std::isnan(edge.weight) ? 1 : 0;
    if (hints.settings.on(Key::Transpose)) std::swap(edge.supplier, edge.buyer);
    collector.add(edge, grid.line(row), [&] { return grid.place(row); });
    pairs.push_back(std::int64_t(edge.supplier) << 32 | edge.buyer);
  }
  offer_filters(records, columns, rows, pairs);
  if (unweighted > 0) warn("{}: {} links with no weight take model.weight", grid.place(), unweighted);
  return collector.finish(grid.place());
}

Grid pivot(const Grid& grid, const LinkColumns& columns, const Experiment& hints, Findings& findings) {
  if (columns.value < 0)
    refuse("{}: a long table needs a column of values. Name it with {}, or set network.kind = \"edges\"",
           grid.place(columns.header), option_name(Key::WeightColumn));
  const Records records(grid, columns.header);
  check_unused_columns(records, columns, hints, {});
  note_columns(grid, columns, findings);
  const std::vector<int> rows = link_rows(records, columns, hints);

  // Zero flows are usually left out, so each label gets a row and a column unless it is plainly an account.
  std::map<std::string_view, int> number;
  std::vector<std::string_view> labels;
  std::vector<int> roles;
  std::vector<std::int64_t> pairs;
  for (const int row : rows) {
    std::int64_t pair = 0;
    for (const int column : {columns.supplier, columns.buyer}) {
      const auto [found, added] = number.try_emplace(grid.cell(row, column), int(labels.size()));
      if (added) labels.push_back(found->first);
      roles.resize(labels.size());
      roles[found->second] |= column == columns.supplier ? 1 : 2;
      pair = pair << 32 | found->second;
    }
    pairs.push_back(pair);
  }
  offer_filters(records, columns, rows, pairs);
  if (std::int64_t(labels.size()) > limits::sectors)
    refuse("{}: has more than the limit of {} sectors. Set network.kind = \"edges\"", grid.place(), limits::sectors);
  std::unordered_map<std::int64_t, int> row_of;
  bool all_small = true;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const auto [first, added] = row_of.try_emplace(pairs[k], rows[k]);
    if (!added)
      refuse("{}: this pair is already on line {}. Merge the two", grid.place(rows[k]), grid.line(first->second));
    all_small = !(records.number(rows[k], columns.value) > 1) && all_small;
  }
  // A buyer that sells to no sector is still one if it has inputs and an output of its own.
  std::vector<int> outputs;
  for (int label = 0; label < int(labels.size()); ++label) {
    if (roles[label] == 1 && names_output(label_key(labels[label]))) outputs.push_back(label);
  }
  const auto count_except = [&](int role) { return roles.size() - std::ranges::count(roles, role); };
  const bool sparse = row_of.size() < count_except(1) * count_except(2);
  const bool shared_labels = std::ranges::count(roles, 3) * 2 > std::ranges::count(roles, 2);
  for (int label = 0; label < int(labels.size()) && shared_labels; ++label) {
    const std::string key = label_key(labels[label]);
    const bool has_output = roles[label] == 2 && std::ranges::any_of(outputs, [&](int output) {
                              return row_of.contains(std::int64_t(output) << 32 | label);
                            });
    if ((all_small || (has_output && sparse)) && !names_a_total(key) && !names_an_account(key)) roles[label] = 3;
  }

  const auto axis = [&](int role) {
    std::vector<int> order;
    for (const int wanted : {3, role}) {
      for (int label = 0; label < int(labels.size()); ++label) {
        if (roles[label] == wanted) order.push_back(label);
      }
    }
    return order;
  };
  const std::vector<int> buyers = axis(2);
  Grid matrix;
  matrix.file = grid.place() + " (as a matrix)";
  matrix.decimal = grid.decimal;
  matrix.decimal_doubt = grid.decimal_doubt;
  matrix.point_is_usual = grid.point_is_usual;
  matrix.start_row(1);
  matrix.add_cell("");
  for (const int buyer : buyers) matrix.add_cell(labels[buyer]);
  for (const int seller : axis(1)) {
    matrix.start_row(matrix.rows() + 1);
    matrix.add_cell(labels[seller]);
    for (const int buyer : buyers) {
      const auto found = row_of.find(std::int64_t(seller) << 32 | buyer);
      matrix.add_cell(found == row_of.end() ? "-" : grid.cell(found->second, columns.value));
    }
  }
  return matrix;
}

}  // namespace firmnet
