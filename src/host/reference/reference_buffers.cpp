// The steps that the section Buffers of docs/model.md replaces.
#include <algorithm>

#include "host/reference/reference_economy.hpp"

namespace firmnet {
namespace {

double on_hand(const ReferenceEconomy::Firm& firm, const ReferenceEconomy::Group& group) {
  double amount = group.stock;
  for (const int k : group.inputs) amount += firm.inputs[k].delivered;
  return amount;
}

}  // namespace

void ReferenceEconomy::form_groups(int index, const std::vector<double>& stocks) {
  Firm& firm = firms[index];
  const std::vector<std::string>& sectors = member_.technique().network->sectors;
  const int before_first_link = member_.technique().graph().row_start[index] - 1;
  std::map<std::string, std::size_t> group_of;
  for (int k = 1; k < int(firm.inputs.size()); ++k) {
    const std::string sector = sectors.empty() ? "" : sectors[firm.inputs[k].supplier];
    const std::size_t at =
        sector.empty() ? firm.groups.size() : group_of.try_emplace(sector, firm.groups.size()).first->second;
    Group& group = at == firm.groups.size() ? firm.groups.emplace_back() : firm.groups[at];
    group.inputs.push_back(k);
    group.need += firm.inputs[k].weight;
    group.criticality = std::max(group.criticality, member_.groups->criticality[before_first_link + k]);
  }
  for (Group& group : firm.groups) {
    bool given = false;
    for (const int k : group.inputs) {
      if (stocks.empty() || std::isnan(stocks[before_first_link + k])) continue;
      group.stock += stocks[before_first_link + k];
      given = true;
    }
    if (!given) group.stock = goal_of(group, index, member_.cover[index]);
  }
}

double ReferenceEconomy::goal_of(const Group& group, int index, double cover) const {
  return cover * group.need * std::pow(level_at_rest(index), 1 / parameter(Key::B));
}

// Step 3, for all but labour.
void ReferenceEconomy::order_for_buffers(int index) {
  Firm& firm = firms[index];
  const double u = std::pow(firm.target, 1 / parameter(Key::B));
  const auto weight_of = [&](const Input& input) {
    const Firm& supplier = firms[input.supplier];
    const double dearness = supplier.price / member_.economy->equilibrium().price[input.supplier];
    return supplier.capacity == 0 ? 0 : input.weight * std::pow(dearness, -parameter(Key::Switching));
  };
  for (const Group& group : firm.groups) {
    const double total =
        std::max(0.0, group.need * u + (goal_of(group, index, firm.cover) - group.stock) / firm.refill);
    double weights = 0;
    for (const int k : group.inputs) weights += weight_of(firm.inputs[k]);
    for (const int k : group.inputs)
      firm.inputs[k].ordered = weights > 0 ? total * weight_of(firm.inputs[k]) / weights : 0;
  }
}

double ReferenceEconomy::level_allowed(const Firm& firm, const Group& group) const {
  const double u = std::pow(firm.target, 1 / parameter(Key::B));
  return group.criticality * on_hand(firm, group) / group.need + (1 - group.criticality) * u;
}

// Steps 8 and 9.
void ReferenceEconomy::produce_from_buffers(int index) {
  Firm& firm = firms[index];
  double level = firm.inputs[0].delivered / firm.inputs[0].weight;
  for (const Group& group : firm.groups) level = std::min(level, level_allowed(firm, group));
  firm.level = std::pow(level, parameter(Key::B));
  for (Group& group : firm.groups) group.stock = std::max(0.0, on_hand(firm, group) - group.need * level);
}

}  // namespace firmnet
