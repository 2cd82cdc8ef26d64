#include "host/ensemble/unused.hpp"

#include <algorithm>

#include "host/support/messages.hpp"

namespace firmnet {
namespace {

using Command = Use::Command;

struct Condition {
  bool holds;
  const char* otherwise;
};

std::string first_unmet(std::initializer_list<Condition> conditions) {
  const auto* const unmet = std::ranges::find(conditions, false, &Condition::holds);
  return unmet == conditions.end() ? "" : unmet->otherwise;
}

Condition read_if(bool holds) { return {holds, "not read by this command"}; }

void warn_of_late_shocks(const Experiment& experiment) {
  const auto moves_start = [](const Column& column) {
    return column.shock_number != nullptr && column.shock_number->member == &Shock::start;
  };
  const double steps = experiment.largest(Key::Steps);
  bool swept = false;
  for (const Axis& axis : experiment.axes) {
    for (const Column& column : axis.columns) {
      if (!moves_start(column)) continue;
      swept = true;
      if (const auto late = std::ranges::count_if(column.numbers, [&](double start) { return start > steps; });
          late > 0)
        warn("{}: {} values of {} lie after the last step, {}, so those shocks never happen", axis.place, late,
             column.name, steps);
    }
  }
  if (const Scenario* scenario = experiment.scenario.get()) {
    const auto is_late = [&](const Shock& shock) { return shock.start > steps; };
    if (const auto late = std::ranges::find_if(scenario->shocks, is_late); late != scenario->shocks.end())
      warn("{}: this shock starts after the last step, {}, and never happens. {} rows do",
           scenario->places[late - scenario->shocks.begin()], steps, std::ranges::count_if(scenario->shocks, is_late));
  }
  for (std::size_t shock = 0; shock < experiment.settings.shocks.size() && !swept; ++shock) {
    if (experiment.settings.shocks[shock].start > steps)
      warn("{}: this shock starts after the last step, {}, and never happens", experiment.shock_places[shock], steps);
  }
}

}  // namespace

std::string why_unused(const Experiment& experiment, Key key, const Use& use) {
  const Command command = use.command;
  const std::string network = experiment.text(Key::NetworkKind);
  const std::string start = experiment.text(Key::StartKind);
  const bool from_file = experiment.has_network_file();
  const bool naive = experiment.is_naive();
  const bool runs = command == Command::Run || command == Command::Relabel;
  const bool surveys = command >= Command::Attractors;
  const bool simulates = runs || surveys || command == Command::Rank || command == Command::Basins;
  const bool kicks = command == Command::Tipping;
  const Condition generated{!from_file, "the network comes from a file"};
  const Condition has_file{from_file, "the network is generated"};
  const Condition full{!naive, "the naive model has no such thing"};
  const Condition moves = read_if(command != Command::Equilibrium);
  const Condition own_start = read_if(runs || use.start);
  const Condition noisy{experiment.largest(Key::NoiseSize) > 0, "noise.size is 0"};
  const Condition hears_noise = read_if((simulates && !kicks) || (naive && command == Command::Stability));
  const Condition records{experiment.settings.on(Key::Aggregates) || !experiment.list(Key::Series).empty(),
                          "nothing is recorded"};

  const Condition buffers{experiment.has_buffers(), "model.cover is not given"};

  using enum Key;
#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wswitch"
  // clang-format off
  switch (key) {
    case Title: case Seed: case NetworkKind: case Directed: case LargestComponent: case File: case FirmsFile:
    case ModelKind: case Weight: case Labour: case Z: case Epsilon: case Productivity: case Q: case B: case Theta:
    case LabourScale: case Solver: case Count:
      return "";
    case Firms: case Degree:
      return first_unmet({generated});
    case Sectors:
      return first_unmet({generated, {(buffers.holds && !naive) || command == Command::Rank || experiment.has_shocks(),
                                      "there are no buffers or shocks"}});
    case InExponent: case OutExponent:
      return first_unmet({{network == "scale_free", "the network is not scale_free"}});
    case Groups:
      return first_unmet({{network == "modular" || network == "layered", "the network is not modular or layered"}});
    case Mixing:
      return first_unmet({{network == "small_world" || network == "modular" || network == "layered", "the network is not small_world, modular or layered"}});
    // What a file's reader leaves unused depends on the file, and the reader reports it.
    case Sheet: case Block: case OutputRow: case OutputColumn: case Output: case OutputFile: case FinalDemandFile: case SupplyFile: case SupplySheet: case SupplyBlock: case Values:
    case Match: case LabelRow: case LabelColumn: case Transpose: case Filter: case HeaderRow: case SupplierColumn:
    case BuyerColumn: case WeightColumn: case Partners: case Separator: case Repeats: case Household: case Imports: case ValueAdded: case Unit:
      return first_unmet({has_file});
    case FirmsSheet: case FirmsColumns:
      return first_unmet({{!experiment.text(FirmsFile).empty(), "there is no network.firms_file"}});
    case Accounts: case ObservedFile:
      return first_unmet({read_if(runs), {experiment.has_shocks(), "there are no shocks"}});
    case GroupsFile:
      return first_unmet({read_if(runs), {!experiment.text(ObservedFile).empty(), "there is no scenario.observed_file"}});
    case FirstDate:
      return first_unmet({{experiment.has_shocks(), "there are no shocks"}});
    case StepLength: case TablePeriod:
      return first_unmet({{!experiment.text(FirstDate).empty(), "there is no calendar.first_date"}});
    case Decimal: case Delimiter: case Encoding:
      return experiment.text(FirmsFile).empty() && experiment.text(CriticalityFile).empty() ? first_unmet({has_file}) : "";
    case Share: case LabourShare:
      return first_unmet({{experiment.largest(Q) > 0, "model.q is 0"}});
    case Speed: case Alpha: case AlphaPrime: case Beta: case BetaPrime:
      return first_unmet({moves});
    case BetaPrimeRatio:
      return first_unmet({moves, {!experiment.mentions(BetaPrime), "model.beta_prime is given"}});
    case Sigma: case Omega: case OmegaPrime: case Lambda: case Nu: case Cover:
      return first_unmet({moves, full});
    case KeepSurplus:
      return first_unmet({moves, full, {!experiment.mentions(Cover) && !experiment.has_cover_column.value_or(false), "buffers keep every stock"}});
    case Refill: case Criticality: case CriticalityFile: case Restart:
      return first_unmet({moves, full, buffers});
    case Switching:
      return first_unmet({moves, full, buffers,
                          {network == "table" || network == "file" || !experiment.text(FirmsFile).empty() || experiment.mentions(Sectors), "no firm has a sector"}});
    case ScenarioFile: case ScenarioScale: case ScenarioDecimal: case ScenarioSheet: case ScenarioColumns: case ScenarioKey: case ScenarioSizes:
      return first_unmet({read_if(runs || command == Command::Basins || (surveys && !kicks)),
                          {!experiment.text(ScenarioFile).empty(), "there is no scenario.file"}});
    case Phi: case WorkAversion: case SpendFraction: case Interest:
      return first_unmet({full});
    case StartKind:
      // That is the equilibrium, as the open economy asks.
      if (start == "uniform" && !experiment.asks_for(StartPrice) && !experiment.asks_for(StartLevel) && command == Command::Rank) return "";
      return command == Command::Basins && start == "mixed" ? "" : first_unmet({own_start});
    case StartSize: case StartPrice: case StartLevel: case StartFrom:
      return first_unmet({own_start});
    case StartTarget:
      return first_unmet({own_start, full});
    case StartDraw:
      return first_unmet({read_if(own_start.holds || (command == Command::Basins && start == "mixed")),
                          {start == "random" || start == "mixed", "this kind of start draws nothing"}});
    case StartReversal:
      return first_unmet({read_if(own_start.holds || command == Command::Basins),
                          {start == "mixed", "the start is not mixed"}});
    case StartSavings:
      return first_unmet({read_if(simulates || use.start), full,
                          {start != "saved" || !own_start.holds, "a saved state has its own"}});
    case StartMember:
      return first_unmet({own_start, {start == "saved", "the start is not a saved one"}});
    case NoiseSize:
      return first_unmet({hears_noise});
    case NoiseDraw:
      return first_unmet({hears_noise, {noisy.holds || !experiment.rules.empty() || !experiment.initial.empty(), noisy.otherwise}});
    case NoiseFile:
      return first_unmet({hears_noise});
    case CalmSteps:
      return first_unmet({read_if(simulates && (!surveys || command == Command::Border)), full, {noisy.holds || !experiment.rules.empty(), noisy.otherwise}});
    case NoiseMemory: case NoiseCommon: case NoiseCorrelationTime:
      return first_unmet({hears_noise, noisy});
    case Steps:
      return first_unmet({read_if(simulates || use.trajectory)});
    case Window: case EarlyStop: case Precision: case NearEquilibrium: case Stationary: case Shrinking:
    case Drift: case Balanced: case Quiet:
      return first_unmet({read_if(simulates)});
    case Quick:
      if (!experiment.settings.on(Quick)) return "";
      return first_unmet({read_if(simulates), full, {experiment.settings.on(EarlyStop), "run.early_stop is off"},
                          {!runs || !experiment.settings.on(SaveStates), "saved states need every step"}});
    case Replicas:
      return first_unmet({read_if(runs || surveys || (!simulates && experiment.settings.given(Member)))});
    case Member:
      return first_unmet({read_if(runs || command == Command::Stability || !use.sweeps)});
    case Lyapunov: case Refine: case SaveStates: case Series: case Measures: case Until: case Aggregates: case Irregular:
      return first_unmet({read_if(runs)});
    case TimeStep:
      return first_unmet({read_if(simulates), {naive, "the full model runs in whole steps"}});
    case RecoveryBand:
      return first_unmet({read_if(runs || command == Command::Rank)});
    case RecordMembers: case Every: case Format:
      return first_unmet({read_if(runs), records});
    case Synchrony: case Chaos:
      return first_unmet({read_if(runs), {experiment.settings.on(Lyapunov), "run.lyapunov is off"}});
  }
    // clang-format on
#pragma GCC diagnostic pop
  return "";
}

void warn_of_unused(const Experiment& experiment, const Use& use) {
  std::map<std::string, std::vector<std::string>> by_reason;
  std::size_t count = 0;
  const auto add = [&](const std::string& reason, const std::string& name) {
    if (reason.empty()) return;
    by_reason[reason].push_back(name);
    ++count;
  };
  for (const KeyInfo& key : all_keys()) {
    if (use.command == Command::Relabel ? experiment.is_overridden(key.key) : experiment.asks_for(key.key))
      add(why_unused(experiment, key.key, use), key.name);
  }
  if (use.command == Command::Stability || use.command == Command::Equilibrium || use.command == Command::Tipping) {
    for (std::size_t shock = 0; shock < experiment.settings.shocks.size(); ++shock)
      add(read_if(false).otherwise, fmt::format("shock.{}", shock));
  } else if (use.command != Command::Relabel && experiment.text(Key::StartKind) != "saved") {
    warn_of_late_shocks(experiment);
  }
  if (!use.sweeps && experiment.points() > 1 && !experiment.settings.given(Key::Member))
    warn("{}: only the first of its {} sweep points is used. Choose one with --member, or all with --sweep",
         experiment.source, experiment.points());
  std::vector<std::string> parts;
  parts.reserve(by_reason.size());
  for (const auto& [reason, names] : by_reason) parts.push_back(fmt::format("{} ({})", fmt::join(names, ", "), reason));
  if (count > 0)
    warn("{}: {} {} no effect here: {}", experiment.source, count, count == 1 ? "key has" : "keys have",
         fmt::join(parts, "; "));
}

}  // namespace firmnet
