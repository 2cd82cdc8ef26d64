// Drives the reference economy, and shows each step to the same monitor as the other back ends use.
#include "host/reference/reference.hpp"

#include "host/ensemble/ruled_job.hpp"
#include "host/reference/reference_economy.hpp"
#include "kernels/backlog.hpp"
#include "kernels/cpu/seated.hpp"
#include "kernels/cpu/serial_machine.hpp"

namespace firmnet {
namespace {

using Firm = ReferenceEconomy::Firm;

// What the kernels and the reference both keep for a firm, in the same units.
constexpr auto shared_fields = std::to_array<std::pair<Field, double Firm::*>>({{Field::Productivity, &Firm::z},
                                                                                {Field::Preference, &Firm::theta},
                                                                                {Field::Price, &Firm::price},
                                                                                {Field::Level, &Firm::level},
                                                                                {Field::OwnStock, &Firm::own_stock},
                                                                                {Field::Supply, &Firm::supply},
                                                                                {Field::Demand, &Firm::demand},
                                                                                {Field::Fill, &Firm::fill},
                                                                                {Field::Sales, &Firm::sales},
                                                                                {Field::Consumed, &Firm::consumed},
                                                                                {Field::Limit, &Firm::limit},
                                                                                {Field::Move, &Firm::move}});

// Calls visit(symbol, variable, whether that is its lag) for what the job's program keeps between steps.
template <class Visit>
void each_kept_symbol(const MemberJob& job, const Visit& visit) {
  for (int symbol = 0; job.program && symbol < int(job.member.rules->book.symbols.size()); ++symbol) {
    const Symbol& own = job.member.rules->book.symbols[symbol];
    const bool is_plan = own.kind <= Symbol::Kind::Usual;
    if (!is_plan && !own.is_lagged) continue;
    for (const kernels::Program::Variable& variable : job.program->variables) {
      const bool is_lag = own.is_lagged && variable.name == lag_name(own);
      if (is_lag || (is_plan && variable.name == own.name)) visit(symbol, variable, is_lag);
    }
  }
}

// From the state that a job holds. Its start, while it is there, has not been rounded into the kernels' units.
std::unique_ptr<ReferenceEconomy> economy_of(const MemberJob& job) {
  const bool is_at_start = job.start != nullptr && job[Macro::Step] == 0;
  std::vector<Firm> firms(job.layout.firms);
  for (int firm = 0; firm < job.layout.firms; ++firm) {
    for (const auto& [field, value] : shared_fields) {
      if (about(field).role == kernels::Role::State) firms[firm].*value = job[field][firm];
    }
    firms[firm].target =
        is_at_start ? job.start->target[firm] : std::pow(job[Field::Target][firm], job.member.settings[Key::B]);
    if (job.shape.shocked()) firms[firm].noise = job.values.parts[Job::part(kernels::ExtraField::Noise)][firm];
  }
  std::optional<ReferenceEconomy::Memory> memory;
  if (!is_at_start) {
    each_kept_symbol(job, [&kept = memory.emplace(), &job](int symbol, const auto& variable, bool is_lag) {
      (is_lag ? kept.lags : kept.plans)[symbol] = job.of_rule(variable.row).spelled_out(job.layout.firms);
    });
  }
  return std::make_unique<ReferenceEconomy>(job.member, std::move(firms),
                                            is_at_start ? job.start->stock : stocks_in_goods(job), job[Macro::Savings],
                                            int(job[Macro::Step]), memory);
}

class ReferencePool final : public kernels::Pool {
 public:
  std::size_t seat(kernels::Jobs jobs) override {
    if (job_ != nullptr || jobs.empty()) return 0;
    job_ = static_cast<MemberJob*>(jobs[0]);
    economy_ = economy_of(*job_);
    economy_->tension = (*job_)[Macro::Tension];
    economy_->names_limits = job_->shape.names_limits;
    rows_ = job_->rows();
    seated().write_macros();
    return 1;
  }

  std::vector<Job*> advance(const std::atomic<bool>* cancelled) override {
    kernels::SerialMachine<double> monitor{{{{{{{rows_.data(), 1}, {}}, job_->layout, job_->shape}, 0}}, {}}};
    while (rows_[int(Macro::Stop)] == 0) {
      if (kernels::is_set(cancelled)) return {};
      economy_->step();
      show_step();
      monitor.economy<kernels::Observe>();
      if (economy_->rules) review(*economy_->rules, monitor.firm);
      if (job_->shape.recording) {
        monitor.economy<kernels::SumPreferences>();
        monitor.economy<kernels::Accounts>();
        seated().record_if_due();
      }
      economy_->plan();
    }
    seated().read_statistics();
    return {job_};
  }

  void resume(Job& /*job*/, const Leg& leg) override { seated().begin(leg); }

  void fetch(kernels::Jobs jobs, const std::function<std::vector<int>(const Job&)>& choose) override {
    if (jobs.empty()) return;
    each_kept_symbol(*job_, [&](int symbol, const auto& variable, bool is_lag) {
      write(variable.row, is_lag ? economy_->rules->lags[symbol] : economy_->rules->value(symbol));
    });
    for (const int part : choose(*job_)) {
      if (part == job_->stock_part()) {
        set_stocks_in_goods(*job_, economy_->stocks());
        continue;
      }
      for (int firm = 0; firm < job_->layout.firms; ++firm) {
        const Firm& own = economy_->firms[firm];
        rows_[job_->layout.row(Field::Target) + firm] = std::pow(own.target, (*job_)[Macro::InverseReturns]);
        if (job_->shape.shocked()) rows_[job_->layout.row(kernels::ExtraField::Noise) + firm] = own.noise;
      }
      seated().read_part(part, std::identity());
    }
  }

  void release(kernels::Jobs jobs) override {
    if (!jobs.empty()) job_ = nullptr;
  }

  [[nodiscard]] std::size_t size() const override { return job_ != nullptr ? 1 : 0; }

 private:
  kernels::Seated<double> seated() { return {*job_, job_->layout, {rows_.data()}}; }

  double& rule_row(kernels::Row row, int firm = 0) { return rows_[start_of_rule(*job_, row) + firm]; }

  void write(kernels::Row row, const ReferenceRules::Numbers& values) {
    std::copy_n(values.begin(), row.is_of_firms() ? values.size() : 1, &rule_row(row));
  }

  void measure(int index, double value) {
    const auto kept = [&](Statistic statistic) -> double& {
      return rule_row(program_of(*job_).row_of(index, statistic));
    };
    const double steps = std::max(1.0, rows_[int(Macro::WindowSteps)]);
    if (steps == 1) {
      kept(Statistic::Mean) = kept(Statistic::Least) = kept(Statistic::Most) = value;
      kept(Statistic::Squares) = 0;
    }
    const double surprise = steps == 1 ? 0 : value - kept(Statistic::Mean);
    kept(Statistic::Mean) += surprise / steps;
    kept(Statistic::Squares) += surprise * surprise * (steps - 1) / steps;
    kept(Statistic::Least) = std::isnan(value) ? value : std::min(kept(Statistic::Least), value);
    kept(Statistic::Most) = std::isnan(value) ? value : std::max(kept(Statistic::Most), value);
    kept(Statistic::Last) = value;
  }

  // Shows the rules' results to the monitor.
  template <class View>
  void review(ReferenceRules& rules, const View& view) {
    using kernels::RuleMacro;
    for (const auto& [name, macro] : {std::pair(Name::Output, Macro::Output), {Name::Distance, Macro::Distance}})
      rules.give(name, ReferenceRules::Numbers(job_->layout.firms, rows_[int(macro)]));
    const std::vector<ReferenceRules::Numbers> before = rules.end_step();
    if (!job_->program) return;
    const Rulebook& book = rules.book;
    double move = 0;
    each_kept_symbol(*job_, [&](int symbol, const auto& variable, bool is_lag) {
      for (int firm = 0; is_lag && variable.feeds && firm < job_->layout.firms; ++firm) {
        const double now = rules.lags[symbol][firm];
        move = std::max(move, std::abs(now - before[symbol][firm]) / (std::abs(now) + kernels::least_size<double>));
      }
    });
    for (int index = 0; index < int(book.measures.size()); ++index)
      measure(index, rules.value(book.measures[index])[0]);
    const std::vector<kernels::Row>& series = program_of(*job_).series;
    for (std::size_t k = 0; k < series.size(); ++k) write(series[k], rules.value(book.series[k]));
    rule_row(RuleMacro::Move) = move;
    rule_row(RuleMacro::Until) = book.until >= 0 && !job_->member.is_calm ? rules.value(book.until)[0] : 0;
    rule_row(RuleMacro::Fault) = rules.fault;
    rule_row(RuleMacro::Flaw) = rules.flaw;
    std::fill_n(&rule_row(kernels::RuleField::Fault), job_->layout.firms, 0);
    const kernels::Cue cue{nullptr, 0, 0, job_->first_rule_macro(), job_->first_rule_field()};
    kernels::SerialMachine<double, kernels::Cue>{view, cue}.economy<kernels::Review>();
  }

  // As the kernels name them.
  void rank_limiting_suppliers() {
    const kernels::Graph& graph = *job_->wiring->graph;
    for (int firm = 0; firm < graph.firms(); ++firm) {
      double& limit = rows_[job_->layout.row(Field::Limit) + firm];
      const auto first = graph.supplier.begin() + graph.row_start[firm];
      if (limit > 0) limit = double(std::find(first, graph.supplier.end(), int(limit) - 1) - first + 1);
    }
  }

  void show_step() {
    for (const auto& [field, value] : shared_fields) {
      if (about(field).role == kernels::Role::Recorded && !job_->shape.recording) continue;
      for (int firm = 0; firm < job_->layout.firms; ++firm)
        rows_[job_->layout.row(field) + firm] = economy_->firms[firm].*value;
    }
    if (job_->shape.names_limits) rank_limiting_suppliers();
    rows_[int(Macro::Savings)] = economy_->savings;
    rows_[int(Macro::Tension)] = economy_->tension;
    rows_[int(Macro::LabourSupply)] = economy_->labour_supply;
    rows_[int(Macro::LabourDemand)] = economy_->labour_demand;
    rows_[int(Macro::WageRise)] = std::log(economy_->wage_growth);
  }

  MemberJob* job_ = nullptr;
  std::unique_ptr<ReferenceEconomy> economy_;
  std::vector<double> rows_;
};

class ReferenceEngine final : public kernels::Engine {
 public:
  explicit ReferenceEngine(int threads) : threads_(threads) {}

  void drain(kernels::Backlog& backlog) override {
    backlog.share_among(threads_, [&](const kernels::JobKind& kind, std::size_t /*members*/) {
      ReferencePool pool;
      if (Job* const job = backlog.take_one(kind)) pool.seat(std::array{job});
      while (pool.size() > 0 && !backlog.is_abandoned()) backlog.attend(pool);
    });
  }

  std::vector<Lodging> house(kernels::Jobs jobs) override {
    std::vector<Lodging> lodgings;
    for (Job* job : jobs) {
      lodgings.push_back({std::make_unique<ReferencePool>(), {job}});
      lodgings.back().pool->seat(lodgings.back().jobs);
    }
    return lodgings;
  }

  [[nodiscard]] std::string description() const override { return "scalar"; }
  [[nodiscard]] std::size_t appetite() const override { return std::size_t(16) * threads_; }

 private:
  int threads_;
};

}  // namespace

std::unique_ptr<kernels::Engine> make_reference_engine(int threads) {
  return std::make_unique<ReferenceEngine>(threads);
}

}  // namespace firmnet
