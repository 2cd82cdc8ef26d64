#include "host/sources/flows.hpp"

#include <unordered_map>

#include "host/support/messages.hpp"
#include "host/tables/outputs.hpp"
#include "host/tables/words.hpp"

namespace firmnet {
namespace {

// In a list of flows, only the user's word makes one, since a firm may be called anything.
bool is_an_account(const Network& links, int firm, const Experiment& hints) {
  const std::string key = label_key(links.names[firm]);
  for (const Key list : {Key::Household, Key::Imports, Key::ValueAdded}) {
    if (has(hints.list(list), key, label_key)) return true;
  }
  if (hints.text(Key::NetworkKind) == "flows") return false;
  const Graph& graph = *links.graph;
  const bool is_one_sided = graph.row_start[firm] == graph.row_start[firm + 1] ||
                            graph.customer_start[firm] == graph.customer_start[firm + 1];
  return is_one_sided ? names_an_account(key) : key == "total" || key == "output" || key == "total_output";
}

// Each has a line as a buyer and a line as a seller, if it is both.
std::vector<Account> accounts_of(const Network& links, const std::vector<int>& firms) {
  std::vector<int> place(links.firms(), -1);
  for (int k = 0; k < int(firms.size()); ++k) place[firms[k]] = k;
  std::map<std::pair<int, bool>, Vector> lines;
  for (const Edge& edge : links.edges()) {
    const bool is_final_use = place[edge.buyer] < 0;
    if (is_final_use == (place[edge.supplier] < 0)) continue;
    const auto [account, firm] =
        is_final_use ? std::pair(edge.buyer, edge.supplier) : std::pair(edge.supplier, edge.buyer);
    lines.try_emplace({account, is_final_use}, firms.size()).first->second[place[firm]] = edge.weight;
  }
  return each(lines, [&](const auto& line) {
    const std::string& name = links.names[line.first.first];
    return Account{
        "", {name}, line.first.second, names_a_total(label_key(name)) || names_output(label_key(name)), line.second};
  });
}

// From a line of its own, or else from the final uses, or else from the primary inputs.
void find_output(Network& network, const std::vector<Account>& accounts, const Experiment& hints) {
  const Side side{range_of(0, network.firms()), network.names};
  const Block block{side, side};
  if (hints.mentions(Key::OutputFile)) network.columns[money::output] = output_in_file(hints, block);
  for (const Account& account : accounts) {
    if (names_output(label_key(account.labels[0]))) network.columns.try_emplace(money::output, account.values);
  }
  for (const bool is_final_use : {true, false}) {
    Vector total = intermediate(network, is_final_use);
    const auto terms =
        those(accounts, [&](const Account& own) { return own.is_final_use == is_final_use && !own.is_total; });
    for (const Account& term : terms) add_to(total, term.values);
    // The few accounts that the user names in a list of flows are not all that there are.
    if (!terms.empty() && hints.text(Key::NetworkKind) != "flows") network.columns.try_emplace(money::output, total);
  }
}

}  // namespace

bool is_list_of_flows(const Grid& grid, const LinkColumns& columns, const Experiment& hints) {
  constexpr std::size_t fewest_firms = 1000;
  if (columns.value < 0 || std::size_t(grid.rows()) <= fewest_firms / 2) return false;
  std::unordered_map<std::string_view, int> sides;
  bool has_amounts = false;
  for (int row = columns.header + 1; row < grid.rows(); ++row) {
    sides[grid.cell(row, columns.supplier)] |= 1;
    sides[grid.cell(row, columns.buyer)] |= 2;
    has_amounts = has_amounts || grid.number(row, columns.value).value_or(0) > 1;
  }
  const std::size_t names = sides.size();
  if (names > 2 * limits::sectors) return true;
  // A table may spell its sectors differently on its two axes.
  if (3 * std::size_t(std::ranges::count(sides, 3, &decltype(sides)::value_type::second)) < names) return false;
  if (names > limits::sectors) return true;
  return names > fewest_firms && has_amounts && !gives_output(hints) &&
         50.0 * grid.rows() < double(names) * double(names) &&
         std::ranges::none_of(sides, [](const auto& entry) { return names_an_account(label_key(entry.first)); });
}

Network as_money(Network links, const Experiment& hints) {
  const std::string file = hints.text(Key::File);
  if (int(links.weight.size()) < links.graph->links() || std::isnan(sum(links.weight)))
    refuse("{}: some links have no amount. Give each one, and name their column with {}", file,
           option_name(Key::WeightColumn));
  std::vector<int> firms;
  std::vector<std::string> others;
  for (int firm = 0; firm < links.firms(); ++firm)
    is_an_account(links, firm, hints) ? others.push_back(links.names[firm]) : firms.push_back(firm);
  if (firms.empty()) refuse("{}: has no firms, but only accounts. Check that it is the right file", file);
  if (!others.empty() && hints.text(Key::NetworkKind) != "flows")
    warn("{}: these were taken for accounts, and not for firms: {}", file, list_of(others));
  const std::vector<Account> accounts = accounts_of(links, firms);
  Network network = others.empty() ? std::move(links) : subnetwork(links, firms);
  if (hints.mentions(Key::FinalDemandFile)) {
    const Side side{range_of(0, network.firms()), network.names};
    network.columns[money::final_demand] = final_demand_in_file(hints, {side, side});
  }
  find_output(network, accounts, hints);
  if (hints.text(Key::NetworkKind) != "flows") find_regions(network);
  add_named_accounts(network, accounts, hints);
  return network;
}

void warn_if_money(const Network& network, const Experiment& hints) {
  const auto given = those(network.weight, [](double weight) { return !std::isnan(weight); });
  if (given.empty() || hints.mentions(Key::Z) || network.columns.contains("z")) return;
  const auto [least, most] = std::ranges::minmax(given);
  if (most <= 20 || most < 2 * least) return;
  warn(
      "{}: its weights, from {:.4g} to {:.4g}, look like money. An edge list is not calibrated, and takes them as the "
      "units of input "
      "that a unit of level needs. For money, set network.kind = \"flows\" (--kind flows)",
      hints.text(Key::File), least, most);
}

}  // namespace firmnet
