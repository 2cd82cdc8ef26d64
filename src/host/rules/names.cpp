#include "host/rules/names.hpp"

#include <array>

namespace firmnet {

const NameInfo& info(Name name) {
  using enum NameInfo::Use;
  constexpr bool firm = true;
  constexpr bool economy = false;
  static constexpr std::array<NameInfo, std::size_t(Name::Count)> table{{
      {"step", economy, Read, "its number, from 1"},
      {"firms", economy, Read, "how many there are"},
      {"savings", economy, Read, "the household's, as the step begins"},
      {"price", firm, Read, "in wages, as the step begins"},
      {"level", firm, Read, "of production, as the step begins"},
      {"own_stock", firm, Read, "unsold goods, as the step begins"},
      {"equilibrium_price", firm, Read, "at the competitive equilibrium, before shocks"},
      {"equilibrium_level", firm, Read, "the same"},
      {"equilibrium_hired", firm, Read, "the same"},
      {"equilibrium_consumed", firm, Read, "the same"},
      {"z", firm, Decision, "productivity, after shocks and noise"},
      {"capacity", firm, Decision, "the share of its equilibrium level that it can reach; 0 closes it"},
      {"supply", firm, Read, "z * level + own_stock"},
      {"expected_demand", firm, Decision, "its forecast of demand"},
      {"expected_cost", firm, Decision, "its forecast of cost"},
      {"target", firm, Decision, "the level that it plans, before capacity caps it"},
      {"firm_demand", firm, Read, "what other firms order from it"},
      {"labour_demand", economy, Read, "the labour that firms ask for"},
      {"labour_supply", economy, Decision, "the labour that the household offers"},
      {"hired", firm, Read, "the labour that it gets"},
      {"tension", economy, Read, "rel(labour_demand, labour_supply)"},
      {"budget", economy, Decision, "the household's pay and savings"},
      {"household_demand", firm, Decision, "what the household orders from it"},
      {"outside_demand", firm, Decision, "orders that are paid for from outside; usually 0"},
      {"demand", firm, Read, "all orders"},
      {"fill", firm, Read, "the share of them that it can fill"},
      {"consumed", firm, Read, "what the household buys from it"},
      {"sales", firm, Read, "all that it sells"},
      {"spent", economy, Read, "what the household pays"},
      {"wage_move", economy, SignedDecision, "the log change of the wage"},
      {"saved", economy, SignedDecision, "what the household keeps, with interest"},
      {"cost", firm, Decision, "what it pays for labour and inputs"},
      {"price_move", firm, SignedDecision, "the log change of its price, in money"},
      {"next_price", firm, Read, "in the next step's wages"},
      {"next_level", firm, Read, "what it has produced"},
      {"output", economy, Read, "over that at equilibrium"},
      {"distance", economy, Read, "from equilibrium, after the step; only to measure or stop"},
  }};
  return table.at(std::size_t(name));
}

std::span<const DerivedName> derived_names() {
  static constexpr auto table = std::to_array<DerivedName>(
      {{"wage_growth", "exp(wage_move)"},
       {"unemployment", "max(0, 1 - labour_demand / labour_supply)"},
       {"consumption", "sum(equilibrium_price * consumed)"},
       {"price_index", "sum(theta * next_price / equilibrium_price) / sum(theta)"},
       {"inflation",
        "wage_growth * sum(theta * next_price / equilibrium_price) / sum(theta * price / equilibrium_price) - 1"},
       {"shortage_share", "mean(fill < 0.99999)"}});
  return table;
}

const std::vector<const KeyInfo*>& keys_in_formulas() {
  static const std::vector<const KeyInfo*> keys = [] {
    std::vector<const KeyInfo*> found;
    for (const KeyInfo& key : all_keys()) {
      if (key.section() == "model" && key.is_numeric() && !key.is_per_link() && key.key != Key::Z)
        found.push_back(&key);
    }
    return found;
  }();
  return keys;
}

}  // namespace firmnet
