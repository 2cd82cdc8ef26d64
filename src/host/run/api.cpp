// The public functions of firmnet/firmnet.hpp.
#include "host/ensemble/unused.hpp"
#include "host/equilibrium/solver.hpp"
#include "host/loading/inputs.hpp"
#include "host/run/launcher.hpp"
#include "host/run/run.hpp"
#include "host/support/messages.hpp"

namespace firmnet {

RunSummary run(const Source& source, const RunOptions& options) {
  const EngineThread thread(cancel_flag_of(options.control));
  if (options.shards == 1) warn_if_one_of_many("a run from a library or from Python");
  return Run(load_experiment(source), options).execute().summary;
}

std::vector<MemberResult> simulate(const Source& source, const Machine& machine) {
  const EngineThread thread;
  const Ensemble ensemble(read_inputs(load_experiment(source)));
  const Experiment& experiment = ensemble.experiment();
  warn_of_unused(experiment, {Use::Command::Run});
  if (ensemble.records() || experiment.settings.on(Key::SaveStates) || experiment.settings.on(Key::Refine))
    warn(
        "{}: simulate() runs every member and keeps features only, so [record], run.save_states and run.refine have no "
        "effect",
        experiment.source);
  const ChunkPlan plan = ChunkPlan::of(ensemble);
  std::vector<MemberResult> results(plan.members);
  std::uint64_t next = 0;
  const auto next_member = [&] {
    return next < plan.members ? std::optional(Request{plan.first_member + next++, nullptr}) : std::nullopt;
  };
  Simulator simulator(ensemble, choose_backend(machine, Workload::of(ensemble, double(plan.members))));
  simulator.run(next_member, [&](std::uint64_t position, Outcome&& outcome) {
    results[position] = result_of(outcome, experiment.settings, experiment);
  });
  return results;
}

EquilibriumResult equilibrium(const Source& source) {
  const EngineThread thread;
  const Ensemble ensemble(read_inputs(load_experiment(source)));
  warn_of_unused(ensemble.experiment(), {Use::Command::Equilibrium, false});
  const Member member = ensemble.member(ensemble.first_member());
  const Equilibrium solved = solve_thoroughly(*member.economy);
  EquilibriumResult result{solved.found && !member.makes_money(),
                           member.technique().epsilon(member.economy->z),
                           solved.residual,
                           member.technique().network->names,
                           solved.price,
                           solved.level,
                           solved.reason,
                           solved.is_ruled_out || member.makes_money()};
  if (!solved.found && !solved.is_ruled_out && member.makes_money()) result.note = "interest on savings makes money";
  if (solved.found && member.makes_money())
    result.note =
        "interest on savings makes money; these are the prices and levels at interest = 0, which distances are "
        "measured from";
  return result;
}

}  // namespace firmnet
