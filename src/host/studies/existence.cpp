#include "host/studies/existence.hpp"

#include "host/ensemble/possible.hpp"
#include "host/equilibrium/solver.hpp"
#include "host/results/digest.hpp"
#include "host/studies/stability.hpp"
#include "host/support/installation.hpp"
#include "kernels/parallel.hpp"

namespace firmnet {

Json equilibrium_json(const EquilibriumResult& found) {
  return {{"exists", found.exists},     {"ruled_out", found.ruled_out}, {"epsilon", found.epsilon},
          {"residual", found.residual}, {"note", found.note},           {"firm", found.firm},
          {"price", found.price},       {"level", found.level}};
}

std::vector<Existence> equilibrium_exists(const Ensemble& ensemble) {
  PossibleMembers possible(ensemble);
  std::vector<Existence> answers(ensemble.experiment().points(), Existence::None);
  kernels::parallel_for(answers.size(), available_cores(), [&](std::size_t point) {
    stop_if_cancelled();
    const std::optional<Member> member = possible.member(point);
    if (!member || member->makes_money()) return;
    const Equilibrium solved = solve_thoroughly(*member->economy);
    if (!solved.is_ruled_out) answers[point] = solved.found ? Existence::Exists : Existence::NotFound;
  });
  possible.warn_of_others();
  return answers;
}

Json existence_json(const Experiment& experiment, const std::vector<Existence>& answers) {
  Json points = Json::array();
  for (std::size_t point = 0; point < answers.size(); ++point) {
    points.push_back({{"point", point_of(experiment, point)},
                      {"exists", answers[point] == Existence::Exists},
                      {"ruled_out", answers[point] == Existence::None}});
  }
  return {{"sweep", points}};
}

// The digest lays out the axes; its first regimes stand in for the answers.
Map existence_map(const Experiment& experiment, const std::vector<Existence>& answers) {
  Digest digest(experiment);
  for (std::size_t point = 0; point < answers.size(); ++point) digest.add(point, Regime(answers[point]), nullptr, "");
  if (digest.maps().size() != 1) return {};
  Map map = digest.maps()[0];
  map.title = "Where a positive equilibrium exists";
  map.legend = {{"exists", colour_of(Regime::Competitive)},
                {"none", colour_of(Regime::Undecided)},
                {"not found", colour_of(Regime::Oscillating)}};
  for (MapCell& cell : map.cells) cell = {cell.kind, -1, ""};
  return map;
}

}  // namespace firmnet
