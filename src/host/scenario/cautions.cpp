#include "host/scenario/cautions.hpp"

#include "host/ensemble/direct_effects.hpp"
#include "host/experiment/calendar.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

// Of firms that are joined by links in either direction. A firm with no link counts for none.
int unlinked_parts(const Graph& graph) {
  std::vector<int> root(graph.firms());
  std::iota(root.begin(), root.end(), 0);
  const auto root_of = [&](int firm) {
    while (root[firm] != firm) firm = root[firm] = root[root[firm]];
    return firm;
  };
  for (int firm = 0; firm < graph.firms(); ++firm) {
    for (int link = graph.row_start[firm]; link < graph.row_start[firm + 1]; ++link)
      root[root_of(graph.supplier[link])] = root_of(firm);
  }
  std::set<int> parts;
  for (int firm = 0; firm < graph.firms(); ++firm) {
    if (root_of(firm) != firm) parts.insert(root_of(firm));
  }
  return int(parts.size());
}

void note_regions(const Experiment& experiment, const Network& network, std::vector<std::string>& notes) {
  const std::size_t regions = std::set(network.regions.begin(), network.regions.end()).size();
  const int parts = regions > 1 || !experiment.has_network_file() ? 0 : unlinked_parts(*network.graph);
  if (regions <= 1 && parts <= 1) return;
  notes.push_back(
      fmt::format("the network's {} share one household and one wage, so a shock to one reaches the others even where "
                  "they do not trade",
                  regions > 1 ? fmt::format("{} regions", regions) : fmt::format("{} unlinked parts", parts)));
}

void note_open_economy(const Experiment& experiment, const Member& member, std::vector<std::string>& notes) {
  const OpenEconomy open(member);
  if (!open.is_on()) return;
  const auto is_assumed = [&](int index) {
    return index >= 0 && experiment.parameters[index].origin.is_ready_made &&
           experiment.swept_parameter(index) == nullptr &&
           !member.technique().network->columns.contains(experiment.parameters[index].key());
  };
  const auto cure = [&](const char* key, const char* column) {
    return experiment.is_calibrated() ? fmt::format("Name it with {}; firmnet inspect lists the choices", key)
                                      : fmt::format("Give network.firms_file a column {}", column);
  };
  if (is_assumed(open.household_share))
    notes.emplace_back(
        fmt::format("the household is assumed to buy {:g}% of each good's final demand, since its own is not known. {}",
                    100 * member.parameters[open.household_share][0], cure("network.household", "household_share")));
  const bool shocks_imports =
      open.import_price >= 0 &&
      std::ranges::count(member.shocks, parameter_target(open.import_price), &TimedShock::target) > 0;
  if (is_assumed(open.import_share))
    notes.emplace_back(fmt::format("firms are assumed to import nothing{}, since the row of imports is not known. {}",
                                   shocks_imports ? ", so the shock to import_price has no effect" : "",
                                   cure("network.imports", "import_share")));
  if (!experiment.has_buffers())
    notes.emplace_back(
        "the open economy is made for firms with stocks, and these have none. Give model.cover, such as 15");
  if (const std::optional<Calendar> calendar = Calendar::of(experiment); calendar && calendar->days_a_step() != 1)
    notes.emplace_back(
        "the open economy's speeds are those of a day, and calendar.step is not. Use a day, or scale follow, "
        "pass_through, scarcity, wage_speed and model.cover");
}

}  // namespace

std::vector<std::string> assumptions_of(const Ensemble& ensemble) {
  const Experiment& experiment = ensemble.experiment();
  std::vector<std::string> notes;
  if (experiment.is_naive() || (!experiment.has_shocks() && !experiment.rules_decide)) return notes;
  try {
    const Member member = ensemble.member(ensemble.first_member());
    if (experiment.has_shocks()) note_regions(experiment, *member.technique().network, notes);
    note_open_economy(experiment, member, notes);
    std::set<kernels::ShockTarget> targets;
    for (const TimedShock& shock : member.shocks) targets.insert(shock.target);
    for (const kernels::ShockTarget target : targets) {
      if (parameter_of(target) >= 0 || is_heeded(member, target)) continue;
      notes.push_back(fmt::format(
          "the rules replace all that reads {}, so a shock to it has no effect{}", experiment.name_of(target),
          experiment.parameter_named("appetite") >= 0 ? ". For demand, shock appetite or outside_orders" : ""));
    }
  } catch (const ImpossibleMember&) {  // NOLINT(bugprone-empty-catch): members.csv has its reason
  }
  return notes;
}

std::string explain_loss(const Experiment& experiment, const LargeLoss& large) {
  std::vector<std::string> sentences{
      large.direct_loss > 1e-12
          ? fmt::format("{} is {:.0f} times the direct one.", large.subject, large.loss / large.direct_loss)
          : fmt::format("{} is all indirect: the shocks take no output by themselves.", large.subject)};
  if (!large.cause.empty()) sentences.push_back(large.cause);
  if (large.regime != Regime::Competitive && large.regime != Regime::Undecided)
    sentences.push_back(fmt::format("The economy does not return, and ends as \"{}\".", name_of(large.regime)));
  const bool is_open = experiment.is_open_economy();
  const bool is_shortage = large.direct_loss > 1e-12;
  if (!experiment.has_buffers() && is_shortage) {
    sentences.push_back(
        fmt::format("In the paper's model a firm holds no input in reserve and needs every supplier, so the smallest "
                    "shortage spreads in full. For a real economy, "
                    "give firms stocks with model.cover, such as --set model.cover=15{}.",
                    experiment.largest(Key::Q) > 0 ? " at model.q = 0" : ""));
  } else if (is_shortage) {
    const bool is_rated = experiment.mentions(Key::CriticalityFile) || experiment.asks_for(Key::Criticality);
    sentences.emplace_back(
        is_rated ? "A customer stops once its stock of a critical input is used up, however small the supplier."
                 : "Every input is taken as critical, so a customer stops once its stock of one is used up, however "
                   "small the supplier. "
                   "Rate inputs with network.criticality_file, or give firms sectors, within which suppliers replace "
                   "one another.");
  }
  if (is_open) {
    if (!is_shortage)
      sentences.emplace_back(
          "Higher prices and lower pay buy fewer goods, and those lost orders pass up the chain of suppliers.");
  } else if (experiment.has_buffers() || !is_shortage) {
    sentences.emplace_back(
        "Under the paper's rules all final demand is this step's pay, and a firm that is short serves all customers "
        "alike, so a loss feeds on itself. "
        "For a real economy, add include = [\"open_economy\"].");
  }
  return fmt::format("{}", fmt::join(sentences, " "));
}

}  // namespace firmnet
