#include "host/ensemble/job.hpp"

#include <algorithm>

#include "host/ensemble/saved_states.hpp"
#include "host/network/draws.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

using kernels::ShockField;
using kernels::ShockMacro;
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
  shape.shocks = int(settings.shocks.size());
  // Near Leontief, the stockless form of CES would overflow where a fill rate is low.
  const bool sharp_ces = shape.technology == Technology::Ces && settings[Key::Q] < 0.2;
  shape.stocks = starts_with_stocks || sharp_ces ||
                 (shape.technology == Technology::Leontief && std::isfinite(std::ranges::min(member.sigma)));
  shape.keep_surplus = shape.stocks && settings.on(Key::KeepSurplus);
  shape.unit_weights = member.technique().wiring->unit_weights;
  shape.expects_orders = settings[Key::Lambda] == 1;
  return shape;
}

void set_parameters(const Member& member, Job& job) {
  const Settings& settings = member.settings;
  for (const auto& [macro, key] : {std::pair(Macro::Returns, Key::B),
                                   {Macro::Substitution, Key::Q},
                                   {Macro::WageReaction, Key::Omega},
                                   {Macro::Frisch, Key::Phi},
                                   {Macro::LabourScale, Key::LabourScale},
                                   {Macro::BaseLabourScale, Key::LabourScale},
                                   {Macro::WorkAversion, Key::WorkAversion},
                                   {Macro::ForecastWeight, Key::Lambda},
                                   {Macro::OrderInertia, Key::Nu},
                                   {Macro::SpendFraction, Key::SpendFraction},
                                   {Macro::NoiseMemory, Key::NoiseMemory},
                                   {Macro::RecoveryBand, Key::RecoveryBand}}) {
    job[macro] = settings[key];
  }
  job[Macro::InverseReturns] = 1 / settings[Key::B];
  job[Macro::Confidence] = settings.value_or(Key::OmegaPrime, settings[Key::Omega]);
  job[Macro::InterestFactor] = 1 + settings[Key::Interest];
  job[Macro::InverseFirms] = 1.0 / member.firms();
  job[Macro::NoiseKick] =
      settings[Key::NoiseSize] * std::sqrt(1 - settings[Key::NoiseMemory] * settings[Key::NoiseMemory]);
  for (int piece = 0; piece < 4; ++piece)
    job[Macro(int(Macro::Key0) + piece)] = double(member.key >> (16 * piece) & 0xFFFF);

  const Technique& technique = member.technique();
  for (const auto& [field, values] : {std::pair(Field::Productivity, &member.economy->z),
                                      {Field::Preference, &member.economy->theta},
                                      {Field::Labour, &technique.labour_coefficient},
                                      {Field::LogScale, &technique.log_scale},
                                      {Field::Alpha, &member.alpha},
                                      {Field::AlphaPrime, &member.alpha_prime},
                                      {Field::Beta, &member.beta},
                                      {Field::BetaPrime, &member.beta_prime}}) {
    std::ranges::copy(*values, job[field].begin());
  }
  const std::vector<double> price = member.reference_price();
  const std::vector<double> level = member.reference_level();
  double output = 0;
  for (int firm = 0; firm < member.firms(); ++firm) output += price[firm] * member.economy->z[firm] * level[firm];
  for (int firm = 0; firm < member.firms(); ++firm) {
    job[Field::Decay][firm] = firm > 0 && member.sigma[firm] == member.sigma[firm - 1]
                                  ? job[Field::Decay][firm - 1]
                                  : portable_exp(-member.sigma[firm]);
    job[Field::InversePrice][firm] = 1 / price[firm];
    job[Field::InverseLevel][firm] = 1 / level[firm];
    job[Field::OutputWeight][firm] = price[firm] / output;
  }
  for (int field = job.shape.shocked() ? int(Field::Labour) : 0; field <= int(Field::BetaPrime); ++field) {
    const std::span<double> values = job[Field(field)];
    if (std::ranges::count(values, values[0]) == member.firms()) job.shape.uniform |= 1 << field;
  }
}

void set_shocks(const Member& member, const Start& start, Job& job) {
  if (!job.shape.shocked()) return;
  const auto fill = [&](int row, const std::vector<double>& values) {
    std::ranges::copy(values, job.values.begin() + row);
  };
  fill(job.layout.row(ShockField::BaseProductivity), member.economy->z);
  fill(job.layout.row(ShockField::BasePreference), member.economy->theta);
  fill(job.layout.row(ShockField::Noise), start.noise);
  for (int k = 0; k < job.shape.shocks; ++k) {
    const Shock& shock = member.settings.shocks[k];
    fill(job.layout.row(ShockField::Hit, k), member.hit[k]);
    for (const auto& [macro, value] : {std::pair(ShockMacro::Target, double(int(shock.target))),
                                       {ShockMacro::Size, shock.size},
                                       {ShockMacro::Start, shock.start},
                                       {ShockMacro::End, shock.start + shock.duration},
                                       {ShockMacro::RecoveryRate, 1 / shock.recovery}}) {
      job.values[job.layout.row(macro, k)] = value;
    }
  }
}

void set_state(const Member& member, const Start& start, Job& job) {
  std::ranges::copy(start.price, job[Field::Price].begin());
  std::ranges::copy(start.level, job[Field::Level].begin());
  std::ranges::copy(start.own_stock, job[Field::OwnStock].begin());
  std::ranges::transform(start.target, job[Field::Target].begin(),
                         [&](double target) { return portable_pow(target, job[Macro::InverseReturns]); });
  for (std::size_t link = 0; link < start.stock.size(); ++link) {
    job.values[job.layout.stock + link] =
        start.stock[link] / (job.shape.technology == Technology::Leontief ? member.technique().weight[link] : 1);
  }
  job[Macro::Savings] = start.savings;
  job[Macro::Output] = 1;
  job[Macro::Running] = 1;
}

void set_tangent(const Member& member, Job& job) {
  job.slopes.resize(job.values.size());
  double squares = 0;
  for (const Field field : {Field::Price, Field::Level, Field::Target}) {
    for (int firm = 0; firm < member.firms(); ++firm) {
      const double relative = 2 * uniform_draw(member.key, Purpose::Tangent, firm, int(field) - int(Field::Price)) - 1;
      job.slopes[job.layout.row(field) + firm] = relative * job[field][firm];
      squares += relative * relative;
    }
  }
  job[Macro::TangentNorm] = std::sqrt(squares);
}

void set_schedule(const Settings& settings, double first_step, bool may_stop_early, Job& job) {
  const double last = first_step + settings[Key::Steps];
  set_window(job, last, std::min(settings[Key::Window], settings[Key::Steps]));
  double first_shock = infinity;
  double shocks_over = 0;
  for (const Shock& shock : settings.shocks) {
    first_shock = std::min(first_shock, shock.start);
    // After 30 time constants a recovery is complete to rounding.
    const double end = shock.start + shock.duration;
    shocks_over = std::max(shocks_over, end > last ? shock.start : std::ceil(end + 30 * shock.recovery));
  }
  job[Macro::FirstShock] = settings.shocks.empty() ? 1 : first_shock;
  job[Macro::ShocksOver] = shocks_over;
  if (job[Macro::FirstShock] > job[Macro::Step])
    job[Macro::PeakLoss] = job[Macro::TotalLoss] = job[Macro::LastOutsideBand] = 0;
  job[Macro::EarliestStop] = may_stop_early && settings[Key::NoiseSize] == 0 ? shocks_over + 1 : last;
}

void set_recording(const Experiment& experiment, Job& job) {
  static const std::map<std::string, Field> fields{
      {"price", Field::Price},   {"level", Field::Level}, {"own_stock", Field::OwnStock}, {"supply", Field::Supply},
      {"demand", Field::Demand}, {"sales", Field::Sales}, {"consumed", Field::Consumed},  {"fill", Field::Fill}};
  job.shape.recording = true;
  job.layout = kernels::Layout(job.shape, job.layout.firms, job.wiring->graph->links());
  job.recording.every = int(experiment.settings[Key::Every]);
  job.recording.first_step = int(job[Macro::Step]);
  for (const std::string& name : experiment.list(Key::Series))
    job.recording.series[job.recording.series_count++] = fields.at(name);
  job.records.assign(
      std::size_t(job.recording.count(int(job[Macro::LastStep]))) * job.recording.width(job.layout.firms),
      not_a_number);
}

}  // namespace

void set_window(Job& job, double last_step, double steps) {
  for (int row = int(Macro::WindowSteps); row <= int(Macro::WindowGrowth); ++row) job[Macro(row)] = 0;
  job[Macro::LastStep] = last_step;
  job[Macro::WindowStart] = last_step - steps;
  job[Macro::WindowMiddle] = last_step - std::ceil(steps / 2);
  job[Macro::LeastDistance] = job[Macro::LowestPrice] = infinity;
  job[Macro::HighestPrice] = -infinity;
}

Job make_job(const Member& member, const Start& start, bool tangent, bool force_stocks) {
  Job job;
  job.shape = shape_of(member, force_stocks || !start.stock.empty());
  job.layout = kernels::Layout(job.shape, member.firms(), member.technique().graph().links());
  job.wiring = member.technique().wiring;
  job.values.resize(job.layout.kept);
  set_parameters(member, job);
  set_shocks(member, start, job);
  set_state(member, start, job);
  if (tangent) set_tangent(member, job);
  set_schedule(member.settings, 0, false, job);
  return job;
}

Job make_job(const Ensemble& ensemble, const Member& member) {
  const Experiment& experiment = ensemble.experiment();
  const Settings& settings = member.settings;
  const SavedStates* states = ensemble.saved_states();
  const State state = states != nullptr ? states->state_for(member.id, settings) : State();
  Job job = make_job(member, make_start(experiment, member), settings.on(Key::Lyapunov), state.has_stocks());
  if (states != nullptr) state.restore(job, states->place());
  const bool recorded = ensemble.is_recorded(member.id);
  set_schedule(settings, state.planned_end(), settings.on(Key::EarlyStop) && !recorded && !settings.on(Key::SaveStates),
               job);
  if (job[Macro::LastStep] > double(experiment.text(Key::Precision) == "f64" ? 2 * limits::steps : limits::f32_steps)) {
    refuse_member(experiment.place(Key::Steps),
                  "with the saved steps, the run passes the most that this precision can count. Run fewer");
  }
  if (states != nullptr && !settings.shocks.empty() && job[Macro::FirstShock] <= job[Macro::Step] + 1) {
    warn(
        "steps count on from the saved step {0}, whose plans are already made: a new shock should start at {1} or "
        "later",
        job[Macro::Step], job[Macro::Step] + 2);
  }
  if (recorded) set_recording(experiment, job);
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

const std::vector<std::string>& aggregate_names() {
  static const std::vector<std::string> names{"savings",      "wage_growth",    "labour_supply", "labour_demand",
                                              "output",       "consumption",    "price_index",   "inflation",
                                              "unemployment", "shortage_share", "distance"};
  return names;
}

double recorded_bytes(const Experiment& experiment, int firms) {
  const double records = std::floor(experiment.largest(Key::Steps) / experiment.settings[Key::Every]) + 1;
  return records * (kernels::aggregate_count + double(experiment.list(Key::Series).size()) * firms) * sizeof(double);
}

}  // namespace firmnet
