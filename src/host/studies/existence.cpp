#include "host/studies/existence.hpp"

#include "host/ensemble/possible.hpp"
#include "host/results/digest.hpp"
#include "host/support/installation.hpp"
#include "kernels/parallel.hpp"

namespace firmnet {

Json equilibrium_json(const EquilibriumResult& found) {
  return {{"exists", found.exists}, {"epsilon", found.epsilon}, {"residual", found.residual}, {"note", found.note},
          {"firm", found.firm},     {"price", found.price},     {"level", found.level}};
}

std::vector<bool> equilibrium_exists(const Ensemble& ensemble) {
  PossibleMembers possible(ensemble);
  std::vector<char> exists(ensemble.experiment().points());
  kernels::parallel_for(exists.size(), available_cores(), [&](std::size_t point) {
    stop_if_cancelled();
    const std::optional<Member> member = possible.member(point);
    exists[point] = char(member && member->economy->equilibrium().found && !member->makes_money());
  });
  possible.warn_of_others();
  return {exists.begin(), exists.end()};
}

// The digest lays out the axes; its first two regimes stand in for yes and no.
Map existence_map(const Experiment& experiment, const std::vector<bool>& exists) {
  Digest digest(experiment);
  for (std::size_t point = 0; point < exists.size(); ++point) digest.add(point, Regime(exists[point] ? 0 : 1), nullptr);
  if (digest.maps().size() != 1) return {};
  Map map = digest.maps()[0];
  map.title = "Where a positive equilibrium exists";
  map.legend = {{"exists", colour_of(Regime::Competitive)}, {"none", colour_of(Regime::Undecided)}};
  for (MapCell& cell : map.cells) cell = {cell.kind, -1, ""};
  return map;
}

}  // namespace firmnet
