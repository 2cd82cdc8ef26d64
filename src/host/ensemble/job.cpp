#include "host/ensemble/job.hpp"

#include <algorithm>

#include "host/ensemble/noise_path.hpp"
#include "host/ensemble/ruled_job.hpp"
#include "host/ensemble/schedule.hpp"
#include "host/ensemble/state.hpp"
#include "host/network/draws.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"
#include "kernels/model/shocks.hpp"

namespace firmnet {

// What a job takes from its equilibrium.
struct Bearings {
  Values inverse_price, inverse_level, output_weight;
  Values goal, floor, stock;                         // with buffers
  std::vector<std::shared_ptr<const void>> sources;  // whose addresses are its key
};

namespace {

using kernels::ExtraField;
using kernels::Technology;

bool decides(const Member& member, Name name) { return member.rules && member.rules->book[name].is_decided(); }

kernels::Shape shape_of(const Member& member, const kernels::Program* program, bool starts_with_stocks) {
  const Settings& settings = member.settings;
  kernels::Shape shape;
  shape.technology = member.technique().technology();
  shape.labour_rule = settings[Key::Phi] == 1          ? kernels::LabourRule::UnitFrisch
                      : std::isinf(settings[Key::Phi]) ? kernels::LabourRule::Fixed
                                                       : kernels::LabourRule::General;
  shape.noise = settings[Key::NoiseSize] == 0   ? kernels::Noise::None
                : settings.on(Key::NoiseCommon) ? kernels::Noise::Common
                                                : kernels::Noise::PerFirm;
  // What only formulas read is shocked as the model moves through the schedule, for firms and for the household.
  constexpr unsigned movers =
      1U << int(kernels::ShockTarget::Productivity) | 1U << int(kernels::ShockTarget::LabourScale);
  for (const TimedShock& shock : member.shocks)
    shape.targets |= shock.target < all_speeds ? 1U << int(shock.target) : movers;
  shape.declared_macros = std::popcount(shape.targets & kernels::targets_in<Macro>);
  shape.declared_fields = std::popcount(shape.targets) - shape.declared_macros;
  if (program != nullptr) {
    shape.declared_macros += program->macros;
    shape.declared_fields += program->fields;
  }
  shape.capped = shape.shocks(kernels::ShockTarget::Capacity) || decides(member, Name::Capacity);
  shape.buffers = member.groups != nullptr;
  shape.substitutes = shape.buffers && member.groups->has_substitutes;
  // Near Leontief, the stockless form of CES would overflow where a fill rate is low.
  const bool sharp_ces = shape.technology == Technology::Ces && settings[Key::Q] < 0.2;
  shape.stocks = starts_with_stocks || shape.buffers || sharp_ces ||
                 (shape.technology == Technology::Leontief && !member.sigma.is(infinity));
  shape.keep_surplus = shape.stocks && !shape.buffers && settings.on(Key::KeepSurplus);
  shape.unit_weights = member.technique().wiring->unit_weights;
  shape.expects_orders = settings[Key::Lambda] == 1;
  return shape;
}

void add_buffers(const Member& member, Bearings& bearings) {
  const Graph& graph = *member.groups->wiring->graph;
  const double inverse_returns = 1 / member.settings[Key::B];
  const double restart = portable_pow(member.settings[Key::Restart], inverse_returns);
  std::vector<double> goal, floor, stock(graph.links());
  for (int firm = 0; firm < member.firms(); ++firm) {
    const double at_rest = portable_pow(member.economy->equilibrium().level[firm], inverse_returns);
    goal.push_back(member.cover[firm] * at_rest);
    floor.push_back(restart * at_rest);
    for (int link = graph.row_start[firm]; link < graph.row_start[firm + 1]; ++link) {
      if (member.groups->need(link) != 0) stock[link] = member.groups->need(link) * goal[firm];
    }
  }
  bearings.goal = std::move(goal);
  bearings.floor = std::move(floor);
  bearings.stock = std::move(stock);
}

std::shared_ptr<const Bearings> bearings_of(const Member& member) {
  const std::string identity = identity_of(member.economy.get(), member.groups.get(), member.cover.list().get(),
                                           member.cover[0], member.settings[Key::Restart]);
  return member.commons->bearings.get(identity, member.weight(), [&] {
    const Values price = member.reference_price();
    const Values level = member.reference_level();
    double output = 0;
    for (int firm = 0; firm < member.firms(); ++firm) output += price[firm] * member.economy->z[firm] * level[firm];
    const auto inverse = [](double value) { return 1 / value; };
    auto made = std::make_shared<Bearings>(Bearings{price.mapped(inverse), level.mapped(inverse),
                                                    price.mapped([&](double value) { return value / output; })});
    made->sources = {member.economy, member.groups, member.cover.list()};
    if (member.groups) add_buffers(member, *made);
    return made;
  });
}

void set_from_keys(const Member& member, Job& job) {
  for (const Declared* variable : keyed_variables()) {
    const auto formula = [&](double value) { return kernels::by_formula(variable->formula, value); };
    if (const Macro* macro = std::get_if<Macro>(&variable->row)) {
      job[*macro] = formula(member.value(variable->source));
    } else if (const int part = part_of(job, *variable); part >= 0) {
      Values& values = job.values.parts[part] = member.by_firm(variable->source);
      if (variable->formula != kernels::Formula::Same) values = values.mapped(formula);
      // The economy's own are shared with it.
      if (variable->source != Key::Z && variable->source != Key::Theta) values = member.commons->shared(values);
    }
  }
}

void set_parameters(const Member& member, const Bearings& bearings, Job& job) {
  const Settings& settings = member.settings;
  set_from_keys(member, job);
  job[Macro::InverseFirms] = 1.0 / member.firms();
  job[Macro::NoiseKick] =
      settings[Key::NoiseSize] * std::sqrt(1 - settings[Key::NoiseMemory] * settings[Key::NoiseMemory]);
  const std::uint64_t noise_key = member.noise_key();
  for (int piece = 0; piece < 4; ++piece)
    job[Macro(int(Macro::Key0) + piece)] = double(noise_key >> (16 * piece) & 0xFFFF);

  const std::shared_ptr<const Technique>& technique = member.economy->technique;
  job[Field::Productivity] = member.by_firm(Key::Z);
  job[Field::Labour] = {technique, technique->labour_coefficient};
  job[Field::LogScale] = {technique, technique->log_scale};
  job[Field::InversePrice] = bearings.inverse_price;
  job[Field::InverseLevel] = bearings.inverse_level;
  job[Field::OutputWeight] = bearings.output_weight;
  if (job.shape.buffers)
    std::tie(job[ExtraField::Goal], job[ExtraField::Floor]) = std::tie(bearings.goal, bearings.floor);
  for (int field = 0; field < kernels::parameter_fields; ++field) {
    if (!job[Field(field)].list() && !job.shape.rewrites(Field(field))) job.shape.uniform |= 1 << field;
  }
}

// A shock multiplies its key. Where a row is proportional to that, the row itself serves.
void set_shocks(const Member& member, Schedule schedule, Job& job) {
  for (int target = 0, fields = 0; target < kernels::target_count; ++target) {
    if (!job.shape.shocks(kernels::ShockTarget(target))) continue;
    const Declared& variable = shocked_variable(kernels::ShockTarget(target));
    if (!variable.is_of_firms()) {
      schedule.cells.push_back(member.value(variable.source));
    } else if (variable.source == Key::Count) {
      job[job.shape.declared_field(fields++)] = 1;
    } else {
      job[job.shape.declared_field(fields++)] = variable.formula == kernels::Formula::Same
                                                    ? job.values.parts[part_of(job, variable)]
                                                    : member.commons->shared(member.by_firm(variable.source));
    }
  }
  // A path of noise is seldom another member's too.
  const Values cells = std::move(schedule.cells);
  job.values.parts[Job::shocks_part] = member.noise_path ? cells : member.commons->shared(cells);
  job[ExtraField::Cursor] = member.commons->shared(std::move(schedule.first_stretch));
}

// Under Leontief a stock is kept in units of level.
double unit_of_stock(const Member& member, int link) {
  return !member.groups && member.technique().q == 0 ? member.technique().weight[link] : 1;
}

// With buffers, a group none of whose links has a number keeps `otherwise`.
Values stocks_of(const Member& member, const std::vector<double>& goods, const Values& otherwise) {
  std::vector<double> stocks = otherwise.spelled_out(goods.size());
  double given = not_a_number;
  for (int link = 0; link < int(stocks.size()); ++link) {
    if (!member.groups) {
      stocks[link] = goods[link] / unit_of_stock(member, link);
      continue;
    }
    const double own = goods[member.groups->network_link[link]];
    if (!std::isnan(own)) given = (std::isnan(given) ? 0 : given) + own;
    if (member.groups->need(link) != 0 && !std::isnan(given)) stocks[link] = std::exchange(given, not_a_number);
  }
  return stocks;
}

void set_state(const Bearings& bearings, MemberJob& job) {
  const std::shared_ptr<const Start>& start = job.start;
  job[Field::Price] = {start, start->price};
  job[Field::Level] = {start, start->level};
  job[Field::Target] = {start, start->input_target};
  job[Field::OwnStock] = {start, start->own_stock};
  if (job.shape.shocked()) job[ExtraField::Noise] = {start, start->noise};
  job.values.parts[job.stock_part()] =
      start->stock.empty() ? bearings.stock
                           : job.member.commons->shared(stocks_of(job.member, start->stock, bearings.stock));
  job[Macro::Savings] = start->savings;
  job[Macro::Output] = 1;
  job[Macro::Running] = 1;
}

void set_tangent(const Member& member, Job& job) {
  job.has_slopes = true;
  job.slopes.parts.resize(job.values.parts.size());
  double squares = 0;
  int stream = 0;
  kernels::TangentFields::each([&](Field field) {
    std::vector<double> slopes;
    for (int firm = 0; firm < member.firms(); ++firm) {
      const double relative = 2 * uniform_draw(member.key, Purpose::Tangent, firm, stream) - 1;
      slopes.push_back(relative * job[field][firm]);
      squares += relative * relative;
    }
    job.slopes.parts[job.part(field)] = member.commons->shared(std::move(slopes));
    ++stream;
  });
  job[Macro::TangentNorm] = std::sqrt(squares);
}

std::optional<kernels::Row> row_of_rule_named(const MemberJob& job, const std::string& name) {
  if (!job.program || program_of(job).series.empty()) return std::nullopt;
  const Rulebook& book = job.member.rules->book;
  return has(book.series, book.find(name)) ? std::optional(row_of_series(job, book.find(name))) : std::nullopt;
}

}  // namespace

void set_steps(MemberJob& job, double first_step, bool may_stop_early) {
  const Member& member = job.member;
  const Settings& settings = member.settings;
  const double last = first_step + settings[Key::Steps];
  job.aim(Leg::to(last, std::min(settings[Key::Window], settings[Key::Steps])));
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
  const bool can_rest = settings[Key::NoiseSize] == 0 && !(member.rules && member.rules->book.needs_every_step());
  job[Macro::EarliestStop] = may_stop_early && can_rest ? shocks_over + 1 : last;
}

void forget_history(Job& job) {
  for (int row = 0; row < int(Macro::Count); ++row) {
    if (about(Macro(row)).role == kernels::Role::WholeRun) job[Macro(row)] = 0;
  }
  job[Macro::SmoothPriceLevel] = job[Macro::PriceLevel];
}

int part_of(const Job& job, const Declared& variable) {
  if (const Field* field = std::get_if<Field>(&variable.row)) return job.part(*field);
  const auto field = std::get<ExtraField>(variable.row);
  return int(field) < job.shape.needed_fields() ? Job::part(field) : -1;
}

std::vector<double> stocks_in_goods(const MemberJob& job) {
  const Member& member = job.member;
  std::vector<double> goods(member.technique().graph().links());
  for (int link = 0; link < int(goods.size()); ++link) {
    const double stock = job.values.parts[job.stock_part()][link];
    goods[member.groups ? member.groups->network_link[link] : link] = stock * unit_of_stock(member, link);
  }
  return goods;
}

void set_stocks_in_goods(MemberJob& job, const std::vector<double>& goods) {
  job.values.parts[job.stock_part()] = stocks_of(job.member, goods, 0.0);
}

kernels::Row row_of_series(const MemberJob& job, int symbol) {
  const std::vector<int>& series = job.member.rules->book.series;
  return job.of_rules(program_of(job).series.at(std::ranges::find(series, symbol) - series.begin()));
}

void record_rows(Job& job, int every, const std::vector<kernels::Row>& rows) {
  const auto series = int(std::ranges::count_if(rows, &kernels::Row::is_of_firms));
  job.shape.recording = true;
  job.layout = kernels::Layout(job.shape, job.layout.firms, job.wiring->graph->links());
  job.shape.names_limits = has(rows, kernels::Row(Field::Limit));
  job.recording = {every, int(job[Macro::Step]), int(rows.size()) - series, series};
  job.recorded = rows;
  job.records.clear();
}

void set_recording(MemberJob& job, int every, const std::vector<std::string>& aggregates,
                   const std::vector<std::string>& series) {
  std::vector<kernels::Row> rows;
  std::vector<double> start;
  for (const std::string& name : aggregates) {
    const std::optional<kernels::Row> own = row_of_rule_named(job, name);
    const Macro macro = own ? Macro::Step : series_named<Macro>(name);
    rows.push_back(own.value_or(macro));
    start.push_back(!own && about(macro).role == kernels::Role::State ? job[macro] : not_a_number);
  }
  for (const std::string& name : series) {
    const std::optional<kernels::Row> own = row_of_rule_named(job, name);
    const Field field = own ? Field::Price : series_named<Field>(name);
    rows.push_back(own.value_or(field));
    const Values first = !own && about(field).role == kernels::Role::State ? job[field] : not_a_number;
    for (int firm = 0; firm < job.layout.firms; ++firm) start.push_back(first[firm]);
  }
  record_rows(job, every, rows);
  job.records = std::move(start);
}

void number_limiting_suppliers(Job& job) {
  const Graph& graph = *job.wiring->graph;
  const kernels::Recording& recording = job.recording;
  const auto series =
      std::ranges::find(job.recorded, kernels::Row(Field::Limit)) - job.recorded.begin() - recording.aggregates;
  for (std::size_t row = 0; job.shape.names_limits && row < job.records.size(); row += recording.width(graph.firms())) {
    double* const limits = &job.records[row + recording.aggregates + series * graph.firms()];
    for (int firm = 0; firm < graph.firms(); ++firm) {
      if (limits[firm] > 0) limits[firm] = graph.supplier[graph.row_start[firm] + int(limits[firm]) - 1] + 1;
    }
  }
}

MemberJob make_job(Member given, std::shared_ptr<const Start> start, const JobOptions& options) {
  MemberJob job{{}, std::move(given), std::move(start)};
  const Member& member = job.member;
  if (member.rules) job.program = member.rules->program(member.is_calm ? Edition::Calm : options.edition);
  job.shape = shape_of(member, job.program.get(), options.stocks || !job.start->stock.empty());
  if ((job.shape.buffers || job.shape.capped) && !member.economy->equilibrium().found) {
    refuse_member(job.shape.buffers ? "model.cover" : "capacity",
                  "{} measured from an equilibrium, and {}. Raise model.productivity",
                  job.shape.buffers ? "buffers are" : "capacity is", member.economy->equilibrium().verdict());
  }
  std::optional<Schedule> schedule;
  // The rows that a rule for z or capacity writes come with a schedule.
  if (!member.shocks.empty() || job.shape.capped || decides(member, Name::Z) || member.noise_path) {
    std::vector<double>& cells = schedule.emplace(member).cells;
    if (member.noise_path) job.shape.given_draws = member.noise_path->append_to(cells);
    job.shape.schedule = int(cells.size());
  }
  job.layout = kernels::Layout(job.shape, member.firms(), member.technique().graph().links());
  job.wiring = member.groups ? member.groups->wiring : member.technique().wiring;
  job.values.parts.resize(job.stock_part() + 1);
  const std::shared_ptr<const Bearings> bearings = bearings_of(member);
  set_parameters(member, *bearings, job);
  set_state(*bearings, job);
  if (schedule) set_shocks(member, std::move(*schedule), job);
  if (!schedule && job.shape.shocked()) job[ExtraField::HoldsUntil] = infinity;
  if (options.tangent) set_tangent(member, job);
  if (job.program) {
    set_rule_inputs(job);
    start_rules(job);
  }
  set_steps(job, 0, false);
  return job;
}

MemberJob make_job(const Ensemble& ensemble, Member given, const std::optional<std::vector<std::string>>& aggregates,
                   bool is_followed) {
  const Experiment& experiment = ensemble.experiment();
  const SavedStarts* states = ensemble.saved_starts();
  const State state = states != nullptr ? states->state_for(given.id, given.settings) : State();
  std::shared_ptr<const Start> start = make_start(experiment, given);
  const bool recorded = aggregates ? !aggregates->empty() : ensemble.is_recorded(given.id);
  const JobOptions options{given.settings.on(Key::Lyapunov), state.has_stocks(),
                           recorded || is_followed ? Edition::Recorded : Edition::Plain};
  MemberJob job = make_job(std::move(given), std::move(start), options);
  const Member& member = job.member;
  const Settings& settings = member.settings;
  const bool is_fork = states != nullptr && !state.restore(job, Prints::of(experiment, member), states->place());
  if (states != nullptr) job.start = nullptr;

  job.wants_state = settings.on(Key::SaveStates);
  set_steps(job, state.planned_end(), settings.on(Key::EarlyStop) && !recorded && !job.wants_state);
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
  if (recorded && aggregates) set_recording(job, 1, *aggregates, {});
  if (recorded && !aggregates)
    set_recording(job, int(experiment.settings[Key::Every]), experiment.aggregates(), experiment.series());
  return job;
}

double recorded_bytes(const Experiment& experiment, int firms) {
  const double records = std::floor(experiment.largest(Key::Steps) / experiment.settings[Key::Every]) + 1;
  return records * double(experiment.aggregates().size() + experiment.series().size() * firms) * sizeof(double);
}

}  // namespace firmnet
