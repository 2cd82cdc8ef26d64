#include "host/studies/prepared.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bit>

#include "host/ensemble/unused.hpp"
#include "host/loading/inputs.hpp"
#include "host/network/directory.hpp"
#include "host/support/messages.hpp"
#include "host/text/decode.hpp"

namespace firmnet {
namespace {

std::string series_of(const std::string& output) { return canonical_name(output.substr(0, output.find(':'))); }

// The keys become a sweep of one point, so that all checks of sweeps hold for them.
Column column_of_key(const Experiment& experiment, const std::string& name) {
  Column column = experiment.column_for("keys", canonical_name(name));
  if (!column.is_numeric())
    refuse("keys: {} is no number. Give each firm its own [[shock]], and vary their sizes", name);
  if (column.key == Key::Steps || column.key == Key::Firms)
    refuse("keys: {} would change the shape of the result. Make a Model for each value", name);
  const double given = column.setting_in(experiment.settings).value;
  column.numbers = {std::isnan(given) ? 1 : given};
  // With no noise, the other keys of noise would be reported as unused.
  if (column.key == Key::NoiseSize && given == 0) column.numbers = {1e-3};
  return column;
}

Experiment prepared(Experiment experiment, const std::vector<std::string>& keys,
                    const std::vector<std::string>& outputs) {
  Settings& settings = experiment.settings;
  if (!experiment.axes.empty() || settings[Key::Replicas] > 1) {
    warn(
        "a Model is of one economy, so {} sweeps and {} further replicas are left out; its keys and seeds vary instead",
        experiment.axes.size(), settings[Key::Replicas] - 1);
  }
  experiment.axes.clear();
  Axis axis;
  axis.place = "keys";
  for (const std::string& key : keys) {
    Column column = column_of_key(experiment, key);
    if (std::ranges::count(axis.columns, column.name, &Column::name) > 0)
      refuse("keys: {} is listed twice. Remove one", key);
    axis.columns.push_back(std::move(column));
  }
  if (!keys.empty()) experiment.axes.push_back(std::move(axis));
  settings.set(Key::Replicas, 1);
  settings.set(Key::Aggregates, 1);
  for (const Key key : {Key::Refine, Key::SaveStates, Key::Lyapunov}) settings.set(key, 0);
  settings.numbers[std::size_t(Key::Member)] = {};
  for (const Key key : {Key::RecordMembers, Key::Measures}) experiment.lists.erase(key);
  if (experiment.texts.erase(Key::Until) > 0) warn("a Model takes every step, so run.until is left out");
  experiment.places[Key::Series] = "outputs";
  std::vector<std::string>& series = experiment.lists[Key::Series] = {};
  if (outputs.empty()) refuse("outputs: is empty. Name some, such as \"output\"");
  for (const std::string& output : outputs) {
    if (std::ranges::count(series, series_of(output)) == 0) series.push_back(series_of(output));
  }
  if (settings[Key::Every] > settings[Key::Steps])
    refuse("{}: record.every is more than run.steps, so no step is kept. Lower it", experiment.place(Key::Every));
  if (experiment.text(Key::StartKind) == "saved")
    refuse("{}: a Model counts its steps from 1. Use another kind of start", experiment.place(Key::StartKind));
  return experiment;
}

// Gives the whole pages in a range back to the system. They then read as 0.
void discard_pages(double* first, const double* end) {
  const auto page = std::size_t(sysconf(_SC_PAGESIZE));
  void* start = first;
  std::size_t bytes = (end - first) * sizeof(double);
  if (std::align(page, page, start, bytes) != nullptr) madvise(start, bytes / page * page, MADV_DONTNEED);
}

std::optional<double> value_once_dead(const std::string& name) {
  for (const char* quantity : {"output", "consumption", "labour_demand", "level", "own_stock", "supply", "demand",
                               "sales", "consumed", "fill"}) {
    if (name == quantity) return 0;
  }
  return name == "unemployment" || name == "shortage_share" ? std::optional(1.0) : std::nullopt;
}

}  // namespace

PreparedModel::PreparedModel(Experiment experiment, const std::vector<std::string>& keys,
                             const std::vector<std::string>& outputs, Machine machine)
    : ensemble_(read_inputs(prepared(std::move(experiment), keys, outputs))),
      machine_(std::move(machine)),
      record_width_(ensemble_.experiment().aggregates().size() +
                    ensemble_.experiment().series().size() * ensemble_.network(0)->firms()) {
  if (firms_differ(ensemble_.experiment()) && !ensemble_.experiment().series().empty())
    refuse("outputs: these keys change which firms are in the largest component. Ask for aggregates alone");
  warn_of_unused(ensemble_.experiment(), {Use::Command::Run});
  for (const std::string& output : outputs) add_output(output);
  const Simulator checked(ensemble_, backend_for(1));
}

void PreparedModel::add_output(const std::string& output) {
  const std::string name = series_of(output);
  const std::size_t colon = output.find(':');
  const std::vector<std::string> series = ensemble_.experiment().series();
  const std::vector<std::string> aggregates = ensemble_.experiment().aggregates();
  const auto index = std::size_t(std::ranges::find(series, name) - series.begin());
  if (index == series.size()) {
    if (colon != std::string::npos)
      refuse("outputs: {} is one number for the whole economy. Leave the firm out of \"{}\"", name, output);
    if (name == "step") refuse("outputs: step is the same for all points. Use the Model's steps");
    outputs_.push_back({std::size_t(std::ranges::find(aggregates, name) - aggregates.begin()), value_once_dead(name)});
    names_.push_back(name);
    return;
  }
  const std::shared_ptr<const Network> network = ensemble_.network(0);
  std::vector<int> firms(network->firms());
  std::iota(firms.begin(), firms.end(), 0);
  if (colon != std::string::npos)
    firms = *Directory(*network).firms("outputs", std::string(trimmed(output.substr(colon + 1))));
  for (const int firm : firms) {
    outputs_.push_back({aggregates.size() + index * network->firms() + firm, value_once_dead(name)});
    names_.push_back(name + ":" + network->names[firm]);
  }
}

Experiment PreparedModel::experiment() const {
  Experiment plain = ensemble_.experiment();
  plain.axes.clear();
  return plain;
}

std::vector<std::int64_t> PreparedModel::steps() const {
  const Settings& settings = ensemble_.experiment().settings;
  std::vector<std::int64_t> kept(std::size_t(settings[Key::Steps] / settings[Key::Every]));
  for (std::size_t row = 0; row < kept.size(); ++row)
    kept[row] = std::int64_t(row + 1) * std::int64_t(settings[Key::Every]);
  return kept;
}

Backend PreparedModel::backend_for(std::size_t points) const {
  const std::lock_guard lock(mutex_);
  const int bits = int(std::bit_width(points));
  if (!backends_.contains(bits))
    backends_[bits] = choose_backend(machine_, Workload::of(ensemble_, double(std::bit_floor(points))));
  return backends_[bits];
}

std::vector<Request> PreparedModel::requests(std::size_t points, std::span<const double> theta,
                                             std::span<const double> seeds) const {
  const Experiment& experiment = ensemble_.experiment();
  const std::vector<Column> keys = experiment.axes.empty() ? std::vector<Column>() : experiment.axes[0].columns;
  if (theta.size() != points * keys.size() || (!seeds.empty() && seeds.size() != points))
    refuse("theta: needs {} numbers a point, and seeds one or none", keys.size());
  if (!seeds.empty() && (experiment.swept(Key::NoiseDraw) != nullptr || experiment.swept(Key::StartDraw) != nullptr))
    refuse("seeds: set noise.draw and start.draw, and one of those is among the keys. Leave either out");
  std::vector<Request> made;
  for (std::size_t point = 0; point < points; ++point) {
    auto settings = std::make_shared<Settings>(experiment.settings);
    for (std::size_t k = 0; k < keys.size(); ++k) {
      keys[k].check(fmt::format("theta[{}, {}]", point, k), theta[point * keys.size() + k]);
      keys[k].set(theta[point * keys.size() + k], *settings);
    }
    if (!seeds.empty()) {
      check_value(fmt::format("seeds[{}]", point), "a seed", info(Key::Seed).range, true, seeds[point]);
      for (const Key draw : {Key::NoiseDraw, Key::StartDraw}) settings->set(draw, seeds[point]);
    }
    made.push_back({0, std::move(settings)});
  }
  return made;
}

// The first record is the start's, in which most numbers are NaN.
void PreparedModel::copy_out(std::span<double> records, std::span<double> result) const {
  const std::size_t lived = records.size() / record_width_;
  const std::size_t rows = result.size() / outputs_.size();
  double* next = result.data();
  for (std::size_t row = 1, kept_from = 0; row < lived; ++row) {
    const double* const record = &records[row * record_width_];
    for (const Output& output : outputs_) *next++ = record[output.entry];
    // The result's pages come into use as these go, so a long path is never held twice.
    if ((row - kept_from) * record_width_ < (1 << 18)) continue;
    discard_pages(&records[kept_from * record_width_], record);
    kept_from = row;
  }
  for (std::size_t row = std::max<std::size_t>(lived, 1); row <= rows; ++row) {
    for (const Output& output : outputs_) {
      const double last = lived == 0 ? not_a_number : records[(lived - 1) * record_width_ + output.entry];
      *next++ = output.once_dead.value_or(std::isnan(last) ? 0 : last);
    }
  }
}

double PreparedModel::run(std::size_t points, std::span<const double> theta, std::span<const double> seeds,
                          std::span<double> result, Control* control) const {
  const std::size_t each = steps().size() * outputs_.size();
  if (result.size() != points * each) refuse("the result needs room for {} numbers a point", each);
  const std::vector<Request> all = requests(points, theta, seeds);
  if (points == 0) return 0;
  Simulator simulator(ensemble_, backend_for(points), control, Detail::ForLabel);
  std::map<std::uint64_t, std::string> faults;
  auto next = all.begin();
  simulator.run([&] { return next == all.end() ? std::nullopt : std::optional(*next++); },
                [&](std::uint64_t point, Outcome&& outcome) {
                  if (outcome.features.never_ran()) {
                    const std::lock_guard lock(mutex_);
                    faults[point] = outcome.reason;
                  } else {
                    copy_out(outcome.records, result.subspan(point * each, each));
                  }
                });
  if (!faults.empty())
    refuse("theta[{}]: {} ({} of {} points cannot be run)", faults.begin()->first, faults.begin()->second,
           faults.size(), points);
  return simulator.seconds();
}

}  // namespace firmnet
