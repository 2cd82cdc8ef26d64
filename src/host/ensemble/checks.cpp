// What can be refused before anything is run or written.
#include <algorithm>
#include <set>

#include "host/ensemble/job.hpp"
#include "host/ensemble/schedule.hpp"
#include "host/ensemble/state.hpp"
#include "host/ensemble/unused.hpp"
#include "host/experiment/calendar.hpp"
#include "host/network/generators.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

void reconcile_network(const Experiment& experiment) {
  const std::string kind = experiment.text(Key::NetworkKind);
  const bool from_file = experiment.has_network_file();
  if (!from_file && !experiment.text(Key::File).empty()) {
    refuse("{}: a {} network is generated, and reads no file. Set network.kind to \"edges\" or \"table\"",
           experiment.place(Key::File), kind);
  }
  for (const Key key : {Key::Firms, Key::Degree, Key::InExponent, Key::OutExponent, Key::Groups, Key::Mixing}) {
    if (experiment.swept(key) != nullptr && !why_unused(experiment, key, {Use::Command::Run}).empty()) {
      refuse("{}: {} has no effect on a network of kind \"{}\". Remove its sweep", experiment.place(key),
             info(key).name, kind);
    }
  }
  if (from_file && !experiment.settings.on(Key::Directed)) {
    refuse("{}: a file's links keep their direction. List each both ways, and remove network.directed",
           experiment.place(Key::Directed));
  }
  if (experiment.is_calibrated() && experiment.mentions(Key::Epsilon)) {
    warn(
        "{}: model.epsilon shifts every productivity by one amount, which undoes the table's calibration. Use "
        "model.productivity",
        experiment.place(Key::Epsilon));
  }
}

void reconcile_start(const Experiment& experiment) {
  const std::string kind = experiment.text(Key::StartKind);
  const bool shifted = kind == "uniform" || kind == "mixed";
  for (const Key key : {Key::StartPrice, Key::StartLevel, Key::StartTarget, Key::StartSize, Key::StartFrom}) {
    const bool used = key == Key::StartSize ? kind == "random" : key == Key::StartFrom ? kind == "saved" : shifted;
    const Setting& setting = experiment.settings.setting(key);
    // A size of 0 asks for no random shift, and no other start has one.
    const bool is_idle = setting.value == info(key).number || (key == Key::StartSize && setting.value == 0);
    const bool set = experiment.swept(key) != nullptr || (setting.given && !is_idle) || !experiment.text(key).empty();
    if (!used && set) {
      refuse("{}: {} has no effect on a {} start. Set start.kind = \"{}\", or remove it", experiment.place(key),
             info(key).name, kind,
             key == Key::StartSize   ? "random"
             : key == Key::StartFrom ? "saved"
                                     : "uniform");
    }
  }
  if (kind == "saved" && experiment.text(Key::StartFrom).empty())
    refuse("{}: a saved start needs a result folder. Set start.from", experiment.place(Key::StartKind));
}

void reconcile_naive(Experiment& experiment) {
  const auto forbid = [&](bool present, Key key, const char* what) {
    if (present)
      refuse("{}: the naive model has no {}. Remove it, or use model.kind = \"full\"", experiment.place(key), what);
  };
  Settings& settings = experiment.settings;
  if (!settings.given(Key::B)) settings.set(Key::B, 1);
  forbid(settings[Key::B] != 1 || experiment.swept(Key::B) != nullptr, Key::B, "b but 1");
  forbid(experiment.largest(Key::Q) != 0, Key::Q, "q but 0");
  forbid(experiment.has_shocks(), Key::ModelKind, "[[shock]] or [scenario], only [noise]");
  forbid(experiment.largest(Key::NoiseMemory) != 0, Key::NoiseMemory, "noise.memory, but noise.correlation_time");
  forbid(experiment.text(Key::Precision) != "f64", Key::Precision, "precision but f64");
  forbid(settings.on(Key::Lyapunov), Key::Lyapunov, "run.lyapunov; firmnet stability gives its spectrum");
  forbid(settings.on(Key::SaveStates) || experiment.text(Key::StartKind) == "saved", Key::SaveStates, "saved states");
  forbid(!experiment.rules.empty() || !experiment.parameters.empty(), Key::ModelKind, "[rules] or [parameters]");
  forbid(!experiment.list(Key::Measures).empty(), Key::Measures, "record.measures");
  forbid(!experiment.text(Key::NoiseFile).empty(), Key::NoiseFile, "noise.file");
  forbid(!experiment.text(Key::Until).empty(), Key::Until, "run.until");
  for (const std::string& series : experiment.list(Key::Series))
    forbid(series != "price" && series != "level" && !has(aggregate_names(), series), Key::Series,
           "series but price and level");
}

void reconcile_run(const Experiment& experiment) {
  const Settings& settings = experiment.settings;
  const std::string precision = experiment.text(Key::Precision);
  const double steps =
      experiment.largest(Key::Steps) + (experiment.mentions(Key::CalmSteps) ? experiment.largest(Key::CalmSteps) : 0);
  if (precision != "f64" && settings.on(Key::Lyapunov))
    refuse("{}: Lyapunov exponents need f64. Set the precision to f64", experiment.place(Key::Lyapunov));
  if (precision != "f64" && steps > limits::f32_steps) {
    refuse("{}: f32 counts at most {} steps. Run fewer, or use f64", experiment.place(Key::Steps), limits::f32_steps);
  }
  if (!experiment.is_naive() && experiment.largest(Key::NoiseCorrelationTime) != 0) {
    refuse("{}: the full model runs in steps. Use noise.memory, which is exp(-1 / time)",
           experiment.place(Key::NoiseCorrelationTime));
  }
  if (settings.on(Key::Refine) && !settings.given(Key::Member)) {
    if (experiment.axes.size() != 2 || settings[Key::Replicas] != 1)
      refuse("{}: refinement needs two sweeps and one replica. Change them, or remove run.refine",
             experiment.place(Key::Refine));
    if (!experiment.list(Key::Series).empty() || settings.on(Key::Aggregates) || settings.on(Key::SaveStates)) {
      refuse("{}: a refined scan keeps no series or states. Replay a member with --member for those",
             experiment.place(Key::Refine));
    }
  }
  for (std::size_t shock = 0; shock < settings.shocks.size() && experiment.axes.empty(); ++shock) {
    if (settings.shocks[shock].size == 0)
      warn("{}: this shock has size 0, and does nothing", experiment.shock_places[shock]);
  }
}

// A file's column would silently flatten a sweep of the same key.
void check_columns(const Experiment& experiment, const Network& network) {
  const auto covers = [](const std::vector<double>& values) { return !values.empty() && !std::isnan(sum(values)); };
  const auto in_file = [&](Key key) {
    if (info(key).is_per_link())
      return covers(key == Key::Weight ? network.weight : key == Key::Share ? network.share : network.criticality);
    return network.columns.contains(info(key).leaf()) && covers(network.columns.at(info(key).leaf()));
  };
  for (const KeyInfo& key : all_keys()) {
    if (key.type != KeyType::PerFirm || !experiment.mentions(key.key)) continue;
    const bool all_four =
        key.key == Key::Speed &&
        std::ranges::all_of(std::initializer_list<Key>{Key::Alpha, Key::AlphaPrime, Key::Beta, Key::BetaPrime},
                            [&](Key rate) { return in_file(rate) || experiment.mentions(rate); });
    if (!in_file(key.key) && !all_four) continue;
    const char* cause = all_four ? "alpha, alpha_prime, beta and beta_prime are all given"
                                 : "the network's files give it for every firm";
    if (experiment.swept(key.key) != nullptr)
      refuse("{}: sweeping {} would change nothing, since {}. Remove one or the other", experiment.place(key.key),
             key.name, cause);
    if (experiment.settings[key.key] != key.number)
      warn("{}: {} has no effect, since {}", experiment.place(key.key), key.name, cause);
  }
  for (int index = 0; index < int(experiment.parameters.size()); ++index) {
    const Parameter& parameter = experiment.parameters[index];
    if (!network.columns.contains(parameter.key()) || !covers(network.columns.at(parameter.key()))) continue;
    if (experiment.swept_parameter(index) != nullptr || parameter.origin.place.starts_with("--")) {
      refuse(
          "{}: changing {} would do nothing, since the network's files give it for every firm. Remove one or the other",
          parameter.origin.place, parameter.key());
    }
  }
}

void check_counts(const Ensemble& ensemble) {
  const Experiment& experiment = ensemble.experiment();
  double members = experiment.settings[Key::Replicas];
  for (const Axis& axis : experiment.axes) members *= double(axis.size());
  if (members > limits::members)
    refuse("{}: the sweeps and replicas make {:.3g} members, and the limit is {}. Use fewer", experiment.source,
           members, limits::members);
  const auto check_id = [&](Key key, std::uint64_t id) {
    if (id >= experiment.members())
      refuse("{}: there is no member {}. They count from 0 to {}", experiment.place(key), id, experiment.members() - 1);
  };
  check_id(Key::Member, ensemble.first_member());
  for (const std::uint64_t id : ensemble.listed_for_recording()) check_id(Key::RecordMembers, id);
  if (experiment.settings.given(Key::Member) && ensemble.records() && !ensemble.is_recorded(ensemble.first_member()))
    warn("{}: member {} is not among record.members, so nothing is recorded", experiment.place(Key::RecordMembers),
         ensemble.first_member());
}

// Where each column has its least and its greatest value.
std::set<std::size_t> ends_of(const Axis& axis) {
  std::set<std::size_t> ends{0};
  for (const Column& column : axis.columns) {
    if (!column.is_numeric()) continue;
    const auto [least, greatest] = std::ranges::minmax_element(column.numbers);
    for (const auto found : {least, greatest}) ends.insert(found - column.numbers.begin());
  }
  return ends;
}

// A file's columns that only some experiments read.
void warn_of_unread_columns(const Experiment& experiment, const Network& network) {
  const bool starts_there = experiment.text(Key::StartKind) == "file";
  const bool substitutes = experiment.largest(Key::Q) > 0;
  std::vector<std::string> unread;
  for (const auto& [name, values] : network.columns) {
    const KeyInfo* key = find_key("model." + name);
    if (has_values(values) && !name.starts_with("parameters.") &&
        (key != nullptr ? !why_unused(experiment, key->key, {Use::Command::Run}).empty() : !starts_there))
      unread.push_back(name);
  }
  if (!substitutes && has_values(network.share)) unread.emplace_back("share");
  if (!starts_there && has_values(network.stock)) unread.emplace_back("stock");
  if (!experiment.has_buffers() && has_values(network.criticality) && experiment.text(Key::CriticalityFile).empty())
    unread.emplace_back("criticality");
  // A table's calibration makes its own columns.
  if (experiment.is_calibrated())
    std::erase_if(unread, [](const std::string& name) {
      return name == "share" || name == "labour_share" || name == "value_added";
    });
  if (!unread.empty()) {
    warn("{}: {} of the network's columns have no effect with this model, model.q and start.kind: {}",
         experiment.source, unread.size(), fmt::join(unread, ", "));
  }
}

void check_shocked_keys(const Experiment& experiment, const Member& member) {
  std::set<Key> keys;
  for (const TimedShock& shock : member.shocks) {
    if (shock.target > kernels::ShockTarget::Capacity && shock.target < all_speeds)
      keys.insert(shocked_variable(shock.target).source);
    const int index = parameter_of(shock.target);
    if (index >= 0 && member.parameters[index].is(0) && experiment.swept_parameter(index) == nullptr)
      warn("a shock multiplies its key, so one to {} = 0 does nothing. Give the key another value",
           experiment.name_of(shock.target));
  }
  if (member.shocks.empty()) return;
  const Schedule refuses_what_is_too_large_or_out_of_range(member);
  for (const Key key : keys) {
    const std::vector<double> values = member.by_firm(key).spelled_out(member.firms());
    if (experiment.swept(key) == nullptr &&
        std::ranges::all_of(values, [](double value) { return value == 0 || std::isinf(value); }))
      warn("a shock multiplies its key, so one to {} = {} does nothing. Give the key another value", info(key).name,
           values[0]);
  }
}

// Refuses an experiment whose members have no state, or one that does not fit.
void check_saved_starts(const Ensemble& ensemble, const SavedStarts& starts) {
  const Experiment& experiment = ensemble.experiment();
  const std::uint64_t last =
      experiment.settings.given(Key::Member) ? ensemble.first_member() : experiment.members() - 1;
  for (const std::uint64_t id : {ensemble.first_member(), last}) make_job(ensemble, ensemble.member(id));
  if (experiment.series().empty() || experiment.text(Key::Format) != "netcdf") return;

  // Otherwise this would come to light only when every member has run.
  std::set<double> first_steps;
  for (std::uint64_t id = ensemble.first_member(); id <= last && first_steps.size() < 2; ++id) {
    if (!ensemble.is_recorded(id)) continue;
    try {
      const State state = starts.state_for(id, experiment.settings_of(id));
      if (state[Macro::Stop] != int(kernels::StopReason::BlewUp)) first_steps.insert(state[Macro::Step]);
    } catch (const ImpossibleMember&) {  // NOLINT(bugprone-empty-catch): it will be invalid, and record nothing
    }
  }
  if (first_steps.size() > 1) {
    refuse(
        "{}: the states end at different steps, such as {} and {}, which one NetCDF array cannot hold. Set "
        "record.format = \"csv\"",
        starts.place(), *first_steps.begin(), *first_steps.rbegin());
  }
}

void check_recording(const Ensemble& ensemble, int firms) {
  const Experiment& experiment = ensemble.experiment();
  if (!ensemble.records()) return;
  const double each = recorded_bytes(experiment, firms);
  const double members = experiment.settings.given(Key::Member)
                             ? 1
                             : double(ensemble.listed_for_recording().empty() ? experiment.members()
                                                                              : ensemble.listed_for_recording().size());
  if (each > limits::recorded_bytes_a_member || each * members > limits::recorded_bytes) {
    refuse(
        "{}: recording would take {} a member and {} in all; the limits are {} and {}. Raise record.every, or list "
        "fewer record.members",
        experiment.place(Key::Series), describe_bytes(each), describe_bytes(each * members),
        describe_bytes(limits::recorded_bytes_a_member), describe_bytes(limits::recorded_bytes));
  }
  if (firms_differ(experiment) && members > 1 && experiment.text(Key::Format) == "netcdf" &&
      !experiment.series().empty()) {
    refuse("{}: members have different firms, which one NetCDF array cannot hold. Set record.format = \"csv\"",
           experiment.place(Key::Series));
  }
}

}  // namespace

bool firms_differ(const Experiment& experiment) {
  return experiment.swept(Key::Firms) != nullptr ||
         (experiment.text(Key::File).empty() && experiment.settings.on(Key::LargestComponent) &&
          (experiment.settings[Key::Replicas] > 1 ||
           std::ranges::any_of(std::initializer_list<Key>{Key::Seed, Key::Degree, Key::InExponent, Key::OutExponent,
                                                          Key::Groups, Key::Mixing},
                               [&](Key key) { return experiment.swept(key) != nullptr; })));
}

std::vector<std::uint64_t> extreme_members(const Experiment& experiment) {
  std::vector<std::uint64_t> members;
  std::uint64_t stride = experiment.points();
  for (const Axis& axis : experiment.axes) {
    stride /= axis.size();
    for (const std::size_t end : ends_of(axis)) members.push_back(stride * end);
  }
  return members.empty() ? std::vector<std::uint64_t>{0} : members;
}

void reconcile_keys(Experiment& experiment) {
  reconcile_network(experiment);
  reconcile_start(experiment);
  reconcile_run(experiment);
  std::ignore = Calendar::of(experiment);
  if (experiment.is_naive()) reconcile_naive(experiment);
}

void check_members(const Ensemble& ensemble) {
  const Experiment& experiment = ensemble.experiment();
  check_counts(ensemble);
  const std::vector<std::uint64_t> extremes = extreme_members(experiment);
  if (experiment.text(Key::File).empty()) {
    for (const std::uint64_t id : extremes) check_generated_size(experiment, experiment.settings_of(id));
    const bool sizes_swept = experiment.swept(Key::Firms) != nullptr || experiment.swept(Key::Degree) != nullptr;
    for (std::uint64_t id = 0; sizes_swept && id < std::min<std::uint64_t>(experiment.points(), 100'000); ++id)
      check_generated_size(experiment, experiment.settings_of(id));
    check_recording(ensemble, int(experiment.largest(Key::Firms)));
  }
  const std::shared_ptr<const Network> network = ensemble.network(0);
  check_recording(ensemble, network->firms());
  check_columns(experiment, *network);
  warn_of_unread_columns(experiment, *network);
  warn_of_unused_rules(experiment, ensemble.rules().book);
  const Directory directory(*network);
  for (const Axis& axis : experiment.axes) {
    if (axis.every_firm && firms_differ(experiment)) {
      warn(
          "{}: members have different firms, and \"all\" stands for the {} of the network without its sweeps. Others "
          "are never hit, and a member that lacks one is invalid",
          axis.place, axis.size());
    }
    for (const Column& column : axis.columns) {
      for (std::size_t k = 0; column.role == Column::Role::ShockFirm && !axis.every_firm && k < column.size(); ++k)
        std::ignore = directory.firms(axis.place, column.labels[k]);
    }
  }
  if (experiment.text(Key::StartKind) == "file") {
    for (const char* column : {"price", "level"}) {
      if (!network->columns.contains(column) || std::isnan(sum(network->columns.at(column)))) {
        refuse("{}: a file start needs a {} for every firm. Add that column to network.firms_file",
               experiment.place(Key::StartKind), column);
      }
    }
  }
  for (const std::uint64_t id : extremes) {
    const Member member = ensemble.member(id);
    const auto closes = [](const TimedShock& shock) {
      return shock.target == kernels::ShockTarget::Capacity && shock.size == -1;
    };
    check_shocked_keys(experiment, member);
    if (!member.groups && std::ranges::any_of(member.shocks, closes))
      warn("without buffers a closed firm cannot restart, so its economy is a collapse. Set model.cover");
    if (member.groups && experiment.text(Key::NetworkKind) == "table" && member.groups->has_substitutes &&
        experiment.text(Key::FirmsFile).empty()) {
      warn(
          "{}: its labels join a region and a sector, as in \"{}\", so suppliers of one sector are substitutes. A "
          "firms file's "
          "column \"sector\" changes that",
          experiment.text(Key::File), network->names[0]);
    }
    if (member.makes_money())
      warn(
          "interest on savings makes money, so no competitive equilibrium exists; distances are measured from the "
          "point with interest = 0");
  }
  if (const SavedStarts* starts = ensemble.saved_starts()) check_saved_starts(ensemble, *starts);
}

void check_corners(const Ensemble& ensemble) {
  constexpr std::size_t most_corners = 256;
  const Experiment& experiment = ensemble.experiment();
  if (experiment.settings.given(Key::Member)) return;
  std::vector<std::uint64_t> corners{0};
  for (const Axis& axis : experiment.axes) {
    const std::set<std::size_t> ends = ends_of(axis);
    std::vector<std::uint64_t> grown;
    for (const std::uint64_t corner : corners) {
      for (const std::size_t end : ends) {
        if (grown.size() < most_corners) grown.push_back(corner * axis.size() + end);
      }
    }
    corners = std::move(grown);
  }
  for (const std::uint64_t id : corners) {
    try {
      std::ignore = ensemble.member(id);
    } catch (const ImpossibleMember& error) {
      refuse("{} (member {}, where the sweeps' ends meet)", error.what(), id);
    }
  }
}

}  // namespace firmnet
