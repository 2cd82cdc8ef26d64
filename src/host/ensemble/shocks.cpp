#include "host/ensemble/shocks.hpp"

#include <set>
#include <unordered_map>

namespace firmnet {

std::vector<TimedShock> find_targets(const std::vector<Shock>& shocks, const std::vector<std::string>& places,
                                     const Network& network) {
  // A search for each name is quicker than an index, unless there are many.
  std::size_t names = 0;
  for (const Shock& shock : shocks) names += shock.firms.size();
  std::unordered_map<std::string_view, int> index;
  for (int firm = 0; names > 16 && firm < network.firms(); ++firm) index.emplace(network.names[firm], firm);

  std::vector<TimedShock> found;
  for (int k = 0; k < int(shocks.size()); ++k) {
    const Shock& shock = shocks[k];
    std::set<int> firms;
    if (shock.firms.empty()) firms.insert(TimedShock::all);
    for (const std::string& name : shock.firms) {
      const auto known = index.find(name);
      const std::vector<int> named =
          known != index.end() ? std::vector{known->second} : network.find_firms(places.at(k), name);
      firms.insert(named.begin(), named.end());
    }
    for (const int firm : firms)
      found.push_back({shock.target, firm, shock.size, shock.start, shock.start + shock.duration, shock.recovery, k});
  }
  return found;
}

void spell_out_targets(std::vector<TimedShock>& shocks, const Settings& settings, bool keeps_speed) {
  for (std::size_t k = 0, given = shocks.size(); k < given; ++k) {
    const bool is_speed = shocks[k].target == all_speeds;
    if (!is_speed && settings.given(Key::OmegaPrime)) continue;
    for (const kernels::ShockTarget target : targets_implied_by(shocks[k].target)) {
      if (shocks[k].target != all_speeds) shocks.emplace_back(shocks[k]);
      (shocks[k].target == all_speeds ? shocks[k] : shocks.back()).target = target;
    }
    if (is_speed && keeps_speed) shocks.emplace_back(shocks[k]).target = all_speeds;
  }
}

}  // namespace firmnet
