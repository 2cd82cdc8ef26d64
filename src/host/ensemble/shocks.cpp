#include "host/ensemble/shocks.hpp"

namespace firmnet {

std::vector<TimedShock> find_targets(const std::vector<Shock>& shocks, const std::vector<std::string>& places,
                                     const Directory& directory) {
  std::vector<TimedShock> found;
  found.reserve(shocks.size());
  for (int k = 0; k < int(shocks.size()); ++k) {
    const Shock& shock = shocks[k];
    found.push_back({shock.target, directory.chosen(places.at(k), shock), shock.size, shock.start,
                     shock.start + shock.duration, shock.recovery, k});
  }
  return found;
}

void spell_out_targets(std::vector<TimedShock>& shocks, const Settings& settings, bool keeps_speed) {
  for (std::size_t k = 0, given = shocks.size(); k < given; ++k) {
    const bool is_speed = shocks[k].target == all_speeds;
    if (!is_speed && settings.given(Key::OmegaPrime)) continue;
    const auto imply = [&](kernels::ShockTarget target) {
      TimedShock& implied = shocks.emplace_back(shocks[k]);
      implied.target = target;
      implied.is_implied = true;
    };
    for (const kernels::ShockTarget target : targets_implied_by(shocks[k].target))
      shocks[k].target == all_speeds ? void(shocks[k].target = target) : imply(target);
    if (is_speed && keeps_speed) imply(all_speeds);
  }
}

}  // namespace firmnet
