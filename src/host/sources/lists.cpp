#include "host/sources/lists.hpp"

#include "host/sources/partners.hpp"
#include "host/support/messages.hpp"
#include "host/tables/filters.hpp"
#include "host/tables/words.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {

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
  const auto check = [&](const char* name, const Range& range, double value) {
    if (!std::isnan(value) && !range.contains(value)) check_value(place(), name, range, false, value);
  };
  check("weight", is_money_ ? any_finite : Range{0, infinity, true, false}, edge.weight);
  check("stock", {0, infinity, true, false}, edge.stock);
  // A weight of 0 is no link.
  if (edge.weight == 0) {
    // From a firm to itself, such a row only fixes its place in the order.
    weightless_ += edge.supplier != edge.buyer ? 1 : 0;
    return;
  }
  check("share", info(Key::Share).range, edge.share);
  check("criticality", info(Key::Criticality).range, edge.criticality);
  if (std::int64_t(edges_.size()) >= limits::links)
    refuse("{}: the network has more than the limit of {} links. Cut it down", place(), limits::links);
  const std::int64_t pair = std::int64_t(edge.supplier) << 32 | edge.buyer;
  const std::size_t first = sums_repeats_ ? first_.try_emplace(pair, edges_.size()).first->second : edges_.size();
  if (first == edges_.size()) {
    edges_.push_back(edge);
    lines_.emplace_back(pair, line);
    return;
  }
  // Shares and stocks add as weights do, and a link is as critical as its most critical part.
  Edge& total = edges_[first];
  for (double Edge::*member : {&Edge::weight, &Edge::share, &Edge::stock}) {
    if (!std::isnan(edge.*member)) total.*member = (std::isnan(total.*member) ? 0 : total.*member) + edge.*member;
  }
  total.criticality = std::fmax(total.criticality, edge.criticality);
  check("the summed share", info(Key::Share).range, total.share);
}

Network EdgeCollector::finish(const std::string& place) {
  if (names_.empty()) refuse("{}: has no firms. Check that it is the right file", place);
  if (weightless_ > 0) warn("{}: {} links have weight 0, and are left out", place, weightless_);
  std::ranges::sort(lines_);
  const auto repeat = std::ranges::adjacent_find(lines_, {}, &std::pair<std::int64_t, int>::first);
  if (repeat != lines_.end()) {
    throw Question(
        fmt::format(
            "{}, line {}: the link from \"{}\" to \"{}\" is already on line {}. Merge the two, or set {} to \"sum\"",
            place, repeat[1].second, names_[repeat->first >> 32], names_[repeat->first & 0xFFFFFFFF], repeat->second,
            option_name(Key::Repeats)),
        {{{Key::Repeats, "sum"}}}, Question::Kind::Guess);
  }
  warn_of_near_twins(names_, "firms", place);
  return make_network(std::move(names_), std::move(edges_));
}

Network read_edge_list(const Grid& grid, const LinkColumns& columns, const Experiment& hints, Findings& findings) {
  const Records records(grid, columns.header);
  check_unused_columns(records, columns, hints, {"weight", "share", "stock", "criticality"});
  note_columns(grid, columns, findings);
  LinkColumns valued = columns;
  if (columns.value < 0 && !hints.mentions(Key::Filter) && (valued.value = guess_value_column(grid, columns)) >= 0) {
    warn("{}: no column was taken for weights. If \"{}\" holds them: {}", grid.place(),
         grid.cell(columns.header, valued.value), inspect_command(with_hints(hints, hints_for_links(grid, valued))));
  }
  const std::vector<int> rows = link_rows(records, columns, hints);
  const CellLists lists(grid, columns, rows, hints);
  const int share = records.column("share");
  const int stock = records.column("stock");
  const int criticality = records.column("criticality");
  EdgeCollector collector(hints);
  int unweighted = 0;
  std::vector<int> row_of_link;
  std::vector<std::int64_t> pairs;
  for (const int row : rows) {
    Edge edge{0,
              0,
              records.number(row, columns.value),
              records.number(row, share),
              records.number(row, stock),
              records.number(row, criticality)};
    for (const std::string_view supplier : lists.names(row, columns.supplier)) {
      for (const std::string_view buyer : lists.names(row, columns.buyer)) {
        edge.supplier = collector.firm(supplier);
        edge.buyer = collector.firm(buyer);
        unweighted += columns.value >= 0 && std::isnan(edge.weight) ? 1 : 0;
        if (hints.settings.on(Key::Transpose)) std::swap(edge.supplier, edge.buyer);
        collector.add(edge, grid.line(row), [&] { return grid.place(row); });
        row_of_link.push_back(row);
        pairs.push_back(std::int64_t(edge.supplier) << 32 | edge.buyer);
      }
    }
  }
  if (unweighted > 0) warn("{}: {} links with no weight take model.weight", grid.place(), unweighted);
  try {
    return collector.finish(grid.place());
  } catch (const Question& repeat) {
    // Repeated pairs usually mean several years or sites in one file.
    std::vector<Hints> ways = filters_for_repeats(records, columns, row_of_link, pairs);
    if (ways.empty()) throw;
    const std::string choices = describe_filters(ways);
    ways.insert(ways.begin(), repeat.ways[0]);
    throw Question(fmt::format("{}: holds several networks, for {}", grid.place(), choices), ways,
                   Question::Kind::Open);
  }
}

}  // namespace firmnet
