#include "host/ensemble/rest.hpp"

#include <set>

#include "host/ensemble/ruled_job.hpp"
#include "host/ensemble/stepper.hpp"
#include "host/support/messages.hpp"

namespace firmnet {

MemberJob calm_job(Member member, const std::shared_ptr<const Start>& start) {
  member.shocks.clear();
  return make_job(member.calmed(), start);
}

Rest::Rest(const Member& member) : job(calm_job(member, equilibrium_start(member))) {
  if (!job.program) return;
  std::vector<double> held = job.rows();
  Stepper stepper(job, held);
  // NaN counts as the largest.
  const auto move_of = [&](kernels::Row row, double least_size) {
    const int first = job.layout.place(row).row;
    double largest = 0;
    for (int at = first; at < first + length_of(job, row); ++at) {
      const double move = std::abs(stepper.values[at] - held[at]) / (std::abs(held[at]) + least_size);
      largest = std::isnan(move) ? infinity : std::max(largest, move);
    }
    return largest;
  };
  const int most_steps = int(std::clamp(2e7 / job.work(), 20.0, 5000.0));
  do {
    stop_if_cancelled();
    stepper.values = held;
    stepper.prepare();
    stepper.step();
    // A labour market that is always slack is at rest too, if nothing reacts to it.
    unsettled_ = move_of(Macro::Tension, 1) > 1e-12 ? "tension" : "";
    if (!unsettled_.empty()) job[Macro::Tension] = held[int(Macro::Tension)] = stepper.values[int(Macro::Tension)];
    for (const auto& [name, own, feeds] : job.program->variables) {
      if (!feeds) continue;
      if (move_of(job.of_rules(own), 1) > 1e-12) unsettled_ = name.substr(0, name.find('['));
      const int first = start_of_rule(job, own);
      std::copy_n(&stepper.values[first], length_of(job, own), &held[first]);
    }
  } while (++steps_ < most_steps && !unsettled_.empty());

  for (const auto& [name, row] : {std::pair("prices", kernels::Row(Field::Price)),
                                  {"levels", Field::Level},
                                  {"targets", Field::Target},
                                  {"savings", Macro::Savings},
                                  {"tension", Macro::Tension}}) {
    const double move = move_of(row, row.is_of_firms() ? 0 : 1);
    if (move > drift_) std::tie(drift_, drifting_) = std::pair(move, name);
  }
  for (const kernels::Program::Variable& variable : job.program->variables)
    job.set_rule(variable.row, rule_in(job, held, variable.row));
}

std::string Rest::complaint() const {
  return fmt::format(
      "under these rules the competitive equilibrium is not at rest: one step from it moves {} by {:.2g}{}", drifting_,
      drift_, unsettled_.empty() ? "" : fmt::format(", and {} still changes after {} steps there", unsettled_, steps_));
}

std::string check_rest(const Ensemble& ensemble) {
  const Experiment& experiment = ensemble.experiment();
  if (!experiment.rules_decide) return "";
  std::set<std::uint64_t> ids{ensemble.first_member()};
  if (!experiment.settings.given(Key::Member)) {
    for (const std::uint64_t id : extreme_members(experiment)) ids.insert(id);
    ids.insert(experiment.points() - 1);
  }
  int tried = 0;
  int restless = 0;
  std::string first;
  for (const std::uint64_t id : ids) {
    try {
      const Member member = ensemble.member(id);
      if (!member.economy->equilibrium().found || member.makes_money()) continue;
      const Rest rest(member);
      ++tried;
      if (!rest.holds() && ++restless == 1) first = fmt::format("{} in member {}", rest.complaint(), id);
    } catch (const ImpossibleMember&) {  // NOLINT(bugprone-empty-catch): members.csv has its reason
    }
  }
  if (restless == 0) return "";
  return fmt::format(
      "{}{}. Distances and losses are still measured from it, and no other resting place is called competitive", first,
      tried > 1 ? fmt::format(". So it is in {} of the {} members that were tried, at the ends of the sweeps", restless,
                              tried)
                : "");
}

}  // namespace firmnet
