#include "host/ensemble/job.hpp"

#include <algorithm>

#include "host/ensemble/saved_states.hpp"
#include "host/ensemble/schedule.hpp"
#include "host/network/draws.hpp"
#include "host/support/messages.hpp"
#include "kernels/model/shocks.hpp"

namespace firmnet {
namespace {

using kernels::ExtraField;
using kernels::Role;
using kernels::Technology;

kernels::Shape shape_of(const Member& member, bool starts_with_stocks) {
  const Settings& settings = member.settings;
  kernels::Shape shape;
  shape.technology = member.technique().technology();
  shape.labour_rule = settings[Key::Phi] == 1          ? kernels::LabourRule::UnitFrisch
                      : std::isinf(settings[Key::Phi]) ? kernels::LabourRule::Fixed
                                                       : kernels::LabourRule::General;
  shape.noise = settings[Key::NoiseSize] == 0   ? kernels::Noise::None
                : settings.on(Key::NoiseCommon) ? kernels::Noise::Common
                                                : kernels::Noise::PerFirm;
  for (const TimedShock& shock : member.shocks) shape.targets |= 1U << int(shock.target);
  shape.declared_macros = std::popcount(shape.targets & kernels::targets_in<Macro>);
  shape.declared_fields = std::popcount(shape.targets) - shape.declared_macros;
  shape.capped = shape.shocks(kernels::ShockTarget::Capacity);
  shape.buffers = member.groups != nullptr;
  shape.substitutes = shape.buffers && member.groups->has_substitutes;
  // Near Leontief, the stockless form of CES would overflow where a fill rate is low.
  const bool sharp_ces = shape.technology == Technology::Ces && settings[Key::Q] < 0.2;
  shape.stocks = starts_with_stocks || shape.buffers || sharp_ces ||
                 (shape.technology == Technology::Leontief && std::isfinite(std::ranges::min(member.sigma)));
  shape.keep_surplus = shape.stocks && !shape.buffers && settings.on(Key::KeepSurplus);
  shape.unit_weights = member.technique().wiring->unit_weights;
  shape.expects_orders = settings[Key::Lambda] == 1;
  return shape;
}

std::span<double> extra(Job& job, ExtraField field) {
  return {&job.values[job.layout.row(field)], std::size_t(job.layout.firms)};
}

std::span<double> rows_of(Job& job, const Declared& variable) {
  return {&job.values[std::visit([&](auto row) { return job.layout.row(row); }, variable.row)],
          std::size_t(variable.is_of_firms() ? job.layout.firms : 1)};
}

std::vector<double> values_of_key(const Member& member, const Declared& variable) {
  return variable.is_of_firms() ? member.by_firm(variable.source) : std::vector{member.value(variable.source)};
}

void set_from_keys(const Member& member, Job& job) {
  for (const Declared& variable : all_variables()) {
    const ExtraField* field = std::get_if<ExtraField>(&variable.row);
    if (variable.source == Key::Count || (field != nullptr && int(*field) >= job.shape.needed_fields())) continue;
    std::ranges::transform(values_of_key(member, variable), rows_of(job, variable).begin(),
                           [&](double value) { return kernels::by_formula(variable.formula, value); });
  }
}

void set_parameters(const Member& member, Job& job) {
  const Settings& settings = member.settings;
  set_from_keys(member, job);
  job[Macro::InverseFirms] = 1.0 / member.firms();
  job[Macro::NoiseKick] =
      settings[Key::NoiseSize] * std::sqrt(1 - settings[Key::NoiseMemory] * settings[Key::NoiseMemory]);
  for (int piece = 0; piece < 4; ++piece)
    job[Macro(int(Macro::Key0) + piece)] = double(member.noise_key() >> (16 * piece) & 0xFFFF);

  const Technique& technique = member.technique();
  for (const auto& [field, values] : {std::pair(Field::Productivity, &member.economy->z),
                                      {Field::Labour, &technique.labour_coefficient},
                                      {Field::LogScale, &technique.log_scale}}) {
    std::ranges::copy(*values, job[field].begin());
  }
  const std::vector<double> price = member.reference_price();
  const std::vector<double> level = member.reference_level();
  double output = 0;
  for (int firm = 0; firm < member.firms(); ++firm) output += price[firm] * member.economy->z[firm] * level[firm];
  for (int firm = 0; firm < member.firms(); ++firm) {
    job[Field::InversePrice][firm] = 1 / price[firm];
    job[Field::InverseLevel][firm] = 1 / level[firm];
    job[Field::OutputWeight][firm] = price[firm] / output;
  }
  for (int field = 0; field < kernels::parameter_fields; ++field) {
    const std::span<double> values = job[Field(field)];
    if (std::ranges::count(values, values[0]) == member.firms() && !job.shape.rewrites(Field(field)))
      job.shape.uniform |= 1 << field;
  }
}

// A shock multiplies its key. Where a row is proportional to that, the row itself serves.
void set_shocks(const Member& member, const Start& start, const std::optional<Schedule>& schedule, Job& job) {
  if (!job.shape.shocked()) return;
  std::ranges::copy(start.noise, extra(job, ExtraField::Noise).begin());
  if (!schedule) {
    std::ranges::fill(extra(job, ExtraField::HoldsUntil), infinity);
    return;
  }
  std::ranges::copy(schedule->cells, job.values.begin() + int(Macro::Count));
  std::ranges::copy(schedule->first_stretch, extra(job, ExtraField::Cursor).begin());
  for (int target = 0, macros = 0, fields = 0; target < kernels::target_count; ++target) {
    if (!job.shape.shocks(kernels::ShockTarget(target))) continue;
    const Declared& variable = shocked_variable(kernels::ShockTarget(target));
    double* const base = &job.values[variable.is_of_firms() ? job.layout.row(job.shape.declared_field(fields++))
                                                            : job.layout.row(job.shape.declared_macro(macros++))];
    if (variable.formula == kernels::Formula::Same) {
      std::ranges::copy(rows_of(job, variable), base);
    } else if (variable.source == Key::Count) {
      std::fill_n(base, job.layout.firms, 1);
    } else {
      std::ranges::copy(values_of_key(member, variable), base);
    }
  }
}

// A group's stock starts at its goal, unless some of its links have one given.
void set_buffers(const Member& member, const Start& start, Job& job) {
  const Groups& groups = *member.groups;
  const Graph& graph = *job.wiring->graph;
  const double restart = portable_pow(member.settings[Key::Restart], job[Macro::InverseReturns]);
  for (int firm = 0; firm < member.firms(); ++firm) {
    const double at_rest = portable_pow(member.economy->equilibrium().level[firm], job[Macro::InverseReturns]);
    const double goal = extra(job, ExtraField::Goal)[firm] = member.cover[firm] * at_rest;
    extra(job, ExtraField::Floor)[firm] = restart * at_rest;
    std::optional<double> given;
    for (int link = graph.row_start[firm]; link < graph.row_start[firm + 1]; ++link) {
      const double own = start.stock.empty() ? not_a_number : start.stock[groups.network_link[link]];
      if (!std::isnan(own)) given = given.value_or(0) + own;
      if (groups.need(link) == 0) continue;
      job.values[job.layout.stock + link] = given.value_or(groups.need(link) * goal);
      given.reset();
    }
  }
}

void set_state(const Member& member, const Start& start, Job& job) {
  std::ranges::copy(start.price, job[Field::Price].begin());
  std::ranges::copy(start.level, job[Field::Level].begin());
  std::ranges::copy(start.own_stock, job[Field::OwnStock].begin());
  std::ranges::transform(start.target, job[Field::Target].begin(),
                         [&](double target) { return portable_pow(target, job[Macro::InverseReturns]); });
  for (std::size_t link = 0; link < start.stock.size() && !job.shape.buffers; ++link) {
    job.values[job.layout.stock + link] =
        start.stock[link] / (job.shape.technology == Technology::Leontief ? member.technique().weight[link] : 1);
  }
  if (job.shape.buffers) set_buffers(member, start, job);
  job[Macro::Savings] = start.savings;
  job[Macro::Output] = 1;
  job[Macro::Running] = 1;
}

void set_tangent(const Member& member, Job& job) {
  job.slopes.resize(job.values.size());
  double squares = 0;
  int stream = 0;
  kernels::TangentFields::each([&](Field field) {
    for (int firm = 0; firm < member.firms(); ++firm) {
      const double relative = 2 * uniform_draw(member.key, Purpose::Tangent, firm, stream) - 1;
      job.slopes[job.layout.row(field) + firm] = relative * job[field][firm];
      squares += relative * relative;
    }
    ++stream;
  });
  job[Macro::TangentNorm] = std::sqrt(squares);
}

void set_steps(const Member& member, double first_step, bool may_stop_early, Job& job) {
  const Settings& settings = member.settings;
  const double last = first_step + settings[Key::Steps];
  set_window(job, last, std::min(settings[Key::Window], settings[Key::Steps]));
  double first_shock = infinity;
  double shocks_over = 0;
  for (const TimedShock& shock : member.shocks) {
    first_shock = std::min(first_shock, shock.start);
    // After 30 time constants a recovery is complete to rounding.
    shocks_over = std::max(shocks_over, shock.end > last ? shock.start : std::ceil(shock.end + 30 * shock.recovery));
  }
  job[Macro::FirstShock] = member.shocks.empty() ? 1 : first_shock;
  job[Macro::ShocksOver] = shocks_over;
  if (job[Macro::FirstShock] > job[Macro::Step])
    job[Macro::PeakLoss] = job[Macro::TotalLoss] = job[Macro::LastOutsideBand] = 0;
  job[Macro::EarliestStop] = may_stop_early && settings[Key::NoiseSize] == 0 ? shocks_over + 1 : last;
}

}  // namespace

void set_recording(Job& job, int every, const std::vector<std::string>& series) {
  job.shape.recording = true;
  job.shape.names_limits = std::ranges::count(series, "limit") > 0;
  job.recording = {};
  job.layout = kernels::Layout(job.shape, job.layout.firms, job.wiring->graph->links());
  job.recording.every = every;
  job.recording.first_step = int(job[Macro::Step]);
  for (const std::string& name : series) job.recording.series[job.recording.series_count++] = series_named(name);
  job.records.assign(
      std::size_t(job.recording.count(int(job[Macro::LastStep]))) * job.recording.width(job.layout.firms),
      not_a_number);
}

void number_limiting_suppliers(Job& job) {
  const Graph& graph = *job.wiring->graph;
  const kernels::Recording& recording = job.recording;
  const auto series = std::ranges::find(recording.series, Field::Limit) - recording.series;
  for (std::size_t row = 0; job.shape.names_limits && row < job.records.size(); row += recording.width(graph.firms())) {
    double* const limits = &job.records[row + kernels::aggregate_count + series * graph.firms()];
    for (int firm = 0; firm < graph.firms(); ++firm) {
      if (limits[firm] > 0) limits[firm] = graph.supplier[graph.row_start[firm] + int(limits[firm]) - 1] + 1;
    }
  }
}

void set_window(Job& job, double last_step, double steps) {
  for (int row = kernels::first_of<Macro, Role::Window>; row < kernels::first_of<Macro, Role::Scratch>; ++row)
    job[Macro(row)] = 0;
  job[Macro::LastStep] = last_step;
  job[Macro::WindowStart] = last_step - steps;
  job[Macro::WindowMiddle] = last_step - std::ceil(steps / 2);
  job[Macro::LeastDistance] = job[Macro::LowestPrice] = infinity;
  job[Macro::HighestPrice] = -infinity;
}

Job make_job(const Member& member, const Start& start, bool tangent, bool force_stocks) {
  Job job;
  job.shape = shape_of(member, force_stocks || !start.stock.empty());
  if ((job.shape.buffers || job.shape.capped) && !member.economy->equilibrium().found) {
    refuse_member(job.shape.buffers ? "model.cover" : "the shocks to capacity",
                  "{} measured from an equilibrium, and {}. Raise model.productivity",
                  job.shape.buffers ? "buffers are" : "capacity is", member.economy->equilibrium().verdict());
  }
  std::optional<Schedule> schedule;
  if (!member.shocks.empty()) job.shape.schedule = int(schedule.emplace(member).cells.size());
  job.layout = kernels::Layout(job.shape, member.firms(), member.technique().graph().links());
  job.wiring = member.groups ? member.groups->wiring : member.technique().wiring;
  job.values.resize(job.layout.kept);
  set_parameters(member, job);
  set_state(member, start, job);
  set_shocks(member, start, schedule, job);
  if (tangent) set_tangent(member, job);
  set_steps(member, 0, false, job);
  return job;
}

Job make_job(const Ensemble& ensemble, const Member& member) {
  const Experiment& experiment = ensemble.experiment();
  const Settings& settings = member.settings;
  const SavedStates* states = ensemble.saved_states();
  const State state = states != nullptr ? states->state_for(member.id, settings) : State();
  Job job = make_job(member, make_start(experiment, member), settings.on(Key::Lyapunov), state.has_stocks());
  const bool is_fork = states != nullptr && !state.restore(job, Prints::of(experiment, member), states->place());
  const bool recorded = ensemble.is_recorded(member.id);
  set_steps(member, state.planned_end(), settings.on(Key::EarlyStop) && !recorded && !settings.on(Key::SaveStates),
            job);
  if (job[Macro::LastStep] > double(experiment.text(Key::Precision) == "f64" ? 2 * limits::steps : limits::f32_steps)) {
    refuse_member(experiment.place(Key::Steps),
                  "with the saved steps, the run passes the most that this precision can count. Run fewer");
  }
  if (is_fork && !member.shocks.empty() && job[Macro::FirstShock] <= job[Macro::Step] + 1) {
    warn(
        "steps count on from the saved step {0}, whose plans are already made: a new shock should start at {1} or "
        "later",
        job[Macro::Step], job[Macro::Step] + 2);
  }
  if (states != nullptr)
    job[Macro::FirstShock] =
        std::max(job[Macro::FirstShock], is_fork ? state.planned_end() + 1 : state.first_loss_step());
  if (recorded) set_recording(job, int(experiment.settings[Key::Every]), experiment.list(Key::Series));
  return job;
}

std::vector<double> record_of_start(const Job& job) {
  if (!job.shape.recording) return {};
  std::vector<double> record(job.recording.width(job.layout.firms), not_a_number);
  record[0] = job[Macro::Savings];
  for (int k = 0; k < job.recording.series_count; ++k) {
    const Field field = job.recording.series[k];
    if (int(field) < kernels::Layout::kept_fields)
      std::ranges::copy(job[field], &record[kernels::aggregate_count + std::size_t(k) * job.layout.firms]);
  }
  return record;
}

double recorded_bytes(const Experiment& experiment, int firms) {
  const double records = std::floor(experiment.largest(Key::Steps) / experiment.settings[Key::Every]) + 1;
  return records * (kernels::aggregate_count + double(experiment.list(Key::Series).size()) * firms) * sizeof(double);
}

}  // namespace firmnet
