#include "host/sources/lists.hpp"

#include <algorithm>

#include "host/sources/partners.hpp"
#include "host/support/messages.hpp"
#include "host/tables/filters.hpp"
#include "host/tables/question.hpp"
#include "host/tables/words.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {
namespace {

// Shares and stocks add as weights do, and a link is as critical as its most critical part.
void merge_into(Edge& total, const Edge& part) {
  for (double Edge::*member : {&Edge::weight, &Edge::share, &Edge::stock}) {
    if (!std::isnan(part.*member)) total.*member = (std::isnan(total.*member) ? 0 : total.*member) + part.*member;
  }
  total.criticality = std::fmax(total.criticality, part.criticality);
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
  if (std::int64_t(edges_.size()) >= limits::links)
    refuse("{}: the network has more than the limit of {} links. Cut it down", place(), limits::links);
  edges_.push_back(edge);
  lines_.emplace_back(std::int64_t(edge.supplier) << 32 | edge.buyer, line);
}

void EdgeCollector::sum_repeats(const std::string& place) {
  std::unordered_map<std::int64_t, std::size_t> first;
  std::vector<Edge> merged;
  for (std::size_t k = 0; k < edges_.size(); ++k) {
    const auto [found, is_new] = first.try_emplace(lines_[k].first, merged.size());
    if (is_new) merged.push_back(edges_[k]);
    if (is_new) continue;
    Edge& total = merged[found->second];
    merge_into(total, edges_[k]);
    if (!std::isnan(total.share) && !info(Key::Share).range.contains(total.share))
      check_value(fmt::format("{}, line {}", place, lines_[k].second), "the summed share", info(Key::Share).range,
                  false, total.share);
  }
  edges_ = std::move(merged);
  lines_.clear();
}

Network EdgeCollector::finish(const std::string& place) {
  if (names_.empty()) refuse("{}: has no firms. Check that it is the right file", place);
  if (weightless_ > 0) warn("{}: {} links have weight 0, and are left out", place, weightless_);
  if (sums_repeats_) sum_repeats(place);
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
  if (const int value = columns.value < 0 ? guess_value_column(grid, columns) : -1;
      value >= 0 && !hints.mentions(Key::Filter)) {
    warn("{}: no column was taken for weights. If \"{}\" holds them: {}", grid.place(),
         grid.cell(columns.header, value),
         inspect_command(with_hints(
             hints, {{Key::NetworkKind, "edges"}, {Key::WeightColumn, column_hint(grid, columns.header, value)}})));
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
