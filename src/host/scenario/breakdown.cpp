#include "host/scenario/breakdown.hpp"

#include "host/experiment/observed.hpp"
#include "host/network/directory.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"
#include "host/text/decode.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {
namespace {

std::optional<Quantity> quantity_observed_as(const std::string& name) {
  using enum Quantity;
  static const std::map<std::string, Quantity> known{{"total", ValueAdded},       {"value_added", ValueAdded},
                                                     {"gdp", ValueAdded},         {"gva", ValueAdded},
                                                     {"output", Output},          {"hours", Hours},
                                                     {"consumer_prices", Prices}, {"cpi", Prices},
                                                     {"consumption", Consumption}};
  const auto found = known.find(canonical_name(name));
  return found == known.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace

Breakdown::Breakdown(const Network& network, const Observed* observed) {
  const std::vector<int> first = network.sector_numbers();
  for (int firm = 0; firm < network.firms(); ++firm) {
    sector.push_back(first[firm] == firm ? sectors++ : sector[first[firm]]);
    if (first[firm] != firm) continue;
    names.push_back(network.sector_of(firm));
    const bool is_alone = network.sectors.empty() || network.sectors[firm].empty();
    if (!network.descriptions.empty()) codes.push_back(is_alone ? network.names[firm] : names.back());
  }
  region = add_groups(network.regions);
  regions = int(names.size()) - sectors;
  if (observed != nullptr) add_observed(network, *observed);
}

std::vector<int> Breakdown::groups(bool of_regions) const {
  return of_regions ? range_of(sectors, sectors + regions) : range_of(0, sectors);
}

std::vector<int> Breakdown::add_groups(const std::vector<std::string>& of_firms) {
  std::unordered_map<std::string, int> numbers;
  return each(of_firms, [&](const std::string& name) {
    const auto [found, is_new] = numbers.try_emplace(name, int(names.size()));
    if (is_new) names.push_back(name.empty() ? "(no region)" : name);
    return found->second;
  });
}

void Breakdown::add_observed(const Network& network, const Observed& observed) {
  const Directory directory(network);
  std::map<std::string, std::vector<Weight>> listed;
  std::vector<Weight> all;
  const auto key_of = [](const std::string& name) { return canonical_name(normalised(name)); };
  for (const Observed::Membership& own : observed.groups)
    listed[key_of(own.group)].push_back(all.emplace_back(Weight{directory.firm(own.place, own.firm), 0, own.weight}));
  for (const Observed::Series& series : observed.series) {
    const auto group = listed.find(key_of(series.name));
    const std::optional<Quantity> whole = group == listed.end() ? quantity_observed_as(series.name) : std::nullopt;
    if (whole && (whole != Quantity::ValueAdded || all.empty())) {
      counterparts.push_back({*whole, -1, false});
      continue;
    }
    std::vector<Weight> own = whole ? all : group != listed.end() ? group->second : std::vector<Weight>();
    try {
      if (own.empty())
        own = each(*directory.firms(series.place, series.name), [](int firm) { return Weight{firm, 0, not_a_number}; });
    } catch (const InputError& error) {
      refuse(
          "{}{} An observed series is a firm, a sector, a region or a group of scenario.groups_file, or one of total, "
          "output, hours, consumption and consumer_prices",
          error.what(), std::string_view(error.what()).ends_with('?') ? "" : ".");
    }
    for (Weight& weight : own) weight.group = int(names.size());
    weights.insert(weights.end(), own.begin(), own.end());
    counterparts.push_back({Quantity::ValueAdded, int(names.size()), !whole});
    names.push_back(series.name);
  }
  for (const Observed::Series& series : observed.series) listed.erase(key_of(series.name));
  for (const Observed::Membership& own : observed.groups) {
    if (listed.erase(key_of(own.group)) > 0 && !own.group.empty())
      warn("{}: no observed series is named \"{}\", so this group counts only in the total", own.place, own.group);
  }
}

}  // namespace firmnet
