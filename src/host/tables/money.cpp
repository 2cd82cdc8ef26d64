#include "host/tables/money.hpp"

#include <set>

#include "host/support/messages.hpp"
#include "host/tables/hints.hpp"
#include "host/tables/sums.hpp"
#include "host/tables/words.hpp"

namespace firmnet {
namespace {

std::string describe_account(const Account* account) {
  const std::string labels = fmt::format("\"{}\"", fmt::join(account->labels, " | "));
  return account->address.empty() ? labels : fmt::format("{} ({})", account->address, labels);
}

// By a whole label, which several may have; or else by its place, or by a part of a label that only one has.
std::vector<const Account*> accounts_named(const std::vector<const Account*>& all, const std::string& name, Key key,
                                           const Experiment& hints) {
  const std::string wanted = label_key(name);
  const auto with_label = [&](const auto& test) {
    return those(all, [&](const Account* account) {
      return std::ranges::any_of(account->labels, [&](const std::string& label) { return test(label_key(label)); });
    });
  };
  std::vector<const Account*> found = with_label([&](const std::string& label) { return label == wanted; });
  if (found.empty()) {
    found = those(all, [&](const Account* account) {
      const std::string address = label_key(account->address);
      return !address.empty() && (address == wanted || address == "line_" + wanted || address == "column_" + wanted);
    });
  }
  if (!found.empty()) return found;
  found = with_label(
      [&](const std::string& label) { return wanted.size() > 2 && label.find(wanted) != std::string::npos; });
  if (found.size() == 1) return found;
  const char* const kind = key == Key::Household ? "final use" : "primary input";
  if (all.empty()) {
    refuse("{}: {} has no {}s, so none is \"{}\". Give each firm's amount in the column \"{}\" of network.firms_file",
           hints.place(key), hints.text(Key::File), kind, name, info(key).leaf());
  }
  refuse("{}: \"{}\" names {} {} of {}. Give the whole label or the place of one of these: {}", hints.place(key), name,
         found.empty() ? "no" : "more than one", kind, hints.text(Key::File),
         list_of(each(found.empty() ? all : found, describe_account), 30));
}

}  // namespace

void add_named_accounts(Network& network, const std::vector<Account>& accounts, const Experiment& hints) {
  for (const auto& [own_key, column] : {std::pair(Key::Household, money::household),
                                        {Key::Imports, money::imports},
                                        {Key::ValueAdded, money::value_added}}) {
    const Key key = own_key;
    const auto offered =
        those(each(accounts, [](const Account& account) { return &account; }), [&](const Account* account) {
          return key == Key::Imports || account->is_final_use == (key == Key::Household);
        });
    std::set<const Account*> named;
    for (const std::string& name : hints.list(key)) {
      for (const Account* account : accounts_named(offered, name, key, hints)) named.insert(account);
    }
    for (const Account* account : named) {
      if (account->is_total && named.size() > 1)
        warn("{}: {} is a total, and may count others that are named a second time", hints.place(key),
             describe_account(account));
      const bool competes = key == Key::Imports && account->is_final_use;
      Vector& values = network.columns[competes ? money::competing_imports : column];
      values.resize(network.firms());
      // Among final uses, imports are usually negative.
      add_to(values, account->values, competes && sum(account->values) < 0 ? -1 : 1);
    }
  }
}

// Only a full grid of regions and sectors counts, since many plain codes have a separator too.
void find_regions(Network& network) {
  for (const char separator : std::string_view("/_.:- ")) {
    std::vector<std::string> regions, sectors;
    for (const std::string& label : network.names) {
      const std::size_t at = label.find(separator);
      if (at == std::string::npos || at == 0 || at + 1 == label.size()) break;
      regions.push_back(label.substr(0, at));
      sectors.push_back(label.substr(at + 1));
    }
    const std::size_t places = std::set(regions.begin(), regions.end()).size();
    const std::size_t kinds = std::set(sectors.begin(), sectors.end()).size();
    if (sectors.size() != network.names.size() || places < 2 || kinds < 2 || places * kinds != sectors.size()) continue;
    network.regions = std::move(regions);
    network.sectors = std::move(sectors);
    return;
  }
}

Network in_money(const Table& table, const Experiment& hints) {
  std::vector<Edge> edges;
  for (int buyer = 0; buyer < table.sectors(); ++buyer) {
    for (int seller = 0; seller < table.sectors(); ++seller) {
      if (table.at(seller, buyer) != 0) edges.push_back({seller, buyer, table.at(seller, buyer)});
    }
  }
  Network network = make_network(table.names, std::move(edges));
  network.descriptions = table.descriptions;
  network.other_names = table.other_names;
  if (!table.output.empty()) network.columns[money::output] = table.output;
  find_regions(network);
  add_named_accounts(network, table.accounts, hints);
  return network;
}

std::vector<double> intermediate(const Network& network, bool sales) {
  const Graph& graph = *network.graph;
  std::vector<double> totals(network.firms());
  for (int buyer = 0; buyer < network.firms(); ++buyer) {
    for (int link = graph.row_start[buyer]; link < graph.row_start[buyer + 1]; ++link)
      totals[sales ? graph.supplier[link] : buyer] += network.weight[link];
  }
  return totals;
}

}  // namespace firmnet
