#include "host/surveys/traces.hpp"

#include "host/network/draws.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

using kernels::StopReason;

// A member that is still on its way gets up to this many runs of run.steps.
constexpr int most_runs = 4;
constexpr std::size_t signals = Trace::mark_count / 2;

struct Moments {
  double mean = 0, deviation = 0;

  explicit Moments(std::span<const double> values) {
    for (const double value : values) mean += value / double(values.size());
    for (const double value : values) deviation += (value - mean) * (value - mean) / double(values.size());
    deviation = std::sqrt(deviation);
  }
};

// Log output, log prices and distance in each step of a window.
class Window {
 public:
  static std::vector<std::string> aggregates() { return {"output", "price_index", "distance"}; }

  explicit Window(const std::vector<double>& records) {
    for (std::size_t at = signals; at < records.size(); ++at) {
      if (at % signals == 0) outputs_.push_back(records[at]);
      signals_[at % signals].push_back(at % signals == 2 ? records[at] : portable_log(std::max(records[at], 1e-300)));
    }
  }

  // The first period with which it repeats, or comes ever closer to repeating.
  void find_cycle(Trace& trace) const {
    const double swing = std::ranges::max(each(signals_, [](const auto& own) { return Moments(own).deviation; }));
    for (std::size_t period = 2; 4 * period <= steps(); ++period) {
      const std::size_t third = (steps() - period) / 3;
      const double allowed = std::min(1e-3, 1e-2 * swing);
      const double late = gap(period, steps() - third, steps(), allowed);
      if (!(late < allowed)) continue;
      const double early = gap(period, period, period + third, infinity);
      trace.is_sharp = std::max(early, late) < std::min(1e-8, 1e-4 * swing);
      const double middle = gap(period, period + third, steps() - third, infinity);
      const auto size_from = [&](std::size_t first) {
        return Moments(std::span(signals_[0]).subspan(first, period)).deviation;
      };
      const bool keeps_its_size = std::abs(size_from(0) - size_from(steps() - period)) <= 0.02 * size_from(0);
      const bool closes_in = late < 0.5 * early && late <= middle + 1e-12 && middle < early && keeps_its_size;
      if (!trace.is_sharp && !closes_in) continue;
      trace.kind = Trace::Kind::Cycle;
      trace.regime = Regime::Oscillating;
      trace.period = int(period);
      describe_last(period, trace);
      trace.errors.fill(1e-6 + late * double(steps()) / double(period));
      return;
    }
  }

  // The errors are generous, since it is worse to split one attractor than to join two.
  void describe_wandering(Trace& trace) const {
    constexpr std::size_t blocks = 8;
    describe_last(steps(), trace);
    for (std::size_t signal = 0; signal < signals; ++signal) {
      const auto own = each(range_of(0, blocks), [&](int block) {
        return Moments(std::span(signals_[signal]).subspan(block * (steps() / blocks), steps() / blocks));
      });
      const double least = 0.05 * trace.marks[signals + signal];
      const double three_errors = 3 / std::sqrt(blocks - 1.0);
      trace.errors[signal] = least + three_errors * Moments(each(own, &Moments::mean)).deviation;
      trace.errors[signals + signal] = least + three_errors * Moments(each(own, &Moments::deviation)).deviation;
    }
  }

 private:
  [[nodiscard]] std::size_t steps() const { return outputs_.size(); }

  // The largest difference from `period` steps before. It gives up at `enough`.
  [[nodiscard]] double gap(std::size_t period, std::size_t first, std::size_t end, double enough) const {
    double largest = 0;
    for (std::size_t step = first; step < end && largest < enough; ++step) {
      for (const std::vector<double>& own : signals_)
        largest = std::max(largest, std::abs(own[step] - own[step - period]));
    }
    return largest;
  }

  void describe_last(std::size_t count, Trace& trace) const {
    const std::span<const double> outputs = std::span(outputs_).last(count);
    trace.output = Moments(outputs).mean;
    trace.lowest = std::ranges::min(outputs);
    trace.highest = std::ranges::max(outputs);
    for (std::size_t signal = 0; signal < signals; ++signal) {
      const Moments own(std::span<const double>(signals_[signal]).last(count));
      std::tie(trace.marks[signal], trace.marks[signals + signal]) = std::pair(own.mean, own.deviation);
    }
  }

  std::vector<double> outputs_;
  std::array<std::vector<double>, signals> signals_;
};

// What a run's features tell by themselves. If that is nothing, its kind is Unresolved.
Trace trace_of(Outcome&& outcome, const Settings& thresholds) {
  using enum Feature;
  const Features& features = outcome.features;
  Trace trace{.regime = classify(features, thresholds), .state = std::move(outcome.state)};
  trace.state.end_here();
  const bool has_settled = features.stop() == StopReason::Settled;
  if (trace.regime == Regime::Collapse) trace.kind = Trace::Kind::Collapse;
  trace.is_sharp = trace.regime == Regime::Collapse || trace.regime == Regime::Invalid;
  const bool rests = has_settled || pattern_of(trace.regime, features, thresholds) == std::string_view("other_rest");
  if (trace.regime > Regime::Inflationary && (!rests || trace.is_sharp)) return trace;
  trace.kind = Trace::Kind::Rest;
  trace.period = 1;
  trace.output = trace.lowest = trace.highest = features[Output];
  trace.marks = {portable_log(std::max(features[Output], 1e-300)), features[PriceLevel], features[Distance]};
  trace.errors.fill(1e-6 + features[Move] * (has_settled ? 1 : features[WindowSteps]));
  const bool may_burst_again = features[Bursts] > 0 && features[SinceBurst] < 2 * features[WindowSteps];
  trace.is_sharp = trace.regime == Regime::Competitive ? !may_burst_again : has_settled || features[Move] < 1e-10;
  return trace;
}

Trace trace_of_window(Outcome&& outcome, const Settings& thresholds, const Trace& before) {
  const Features features = outcome.features;
  const std::vector<double> records = std::move(outcome.records);
  Trace trace = trace_of(std::move(outcome), thresholds);
  if (trace.kind != Trace::Kind::Unresolved || trace.is_sharp) return trace;
  if (trace.regime == Regime::Undecided) trace.regime = before.regime;
  const Window window(records);
  const bool bursts = trace.regime == Regime::Crises || before.regime == Regime::Crises;
  if (!bursts) window.find_cycle(trace);
  if (trace.kind == Trace::Kind::Cycle) return trace;
  const bool comes_back = features[Feature::MinDistance] < thresholds[Key::Quiet] * features[Feature::MaxDistance];
  trace.kind = bursts || (comes_back && features[Feature::Bursts] > 1) ? Trace::Kind::Bursting : Trace::Kind::Irregular;
  if (bursts) trace.regime = Regime::Crises;
  trace.is_sharp = trace.regime != Regime::Undecided;
  window.describe_wandering(trace);
  return trace;
}

void nudge(MemberJob& job) {
  Draws draws(job.member.key, for_searches);
  for (const Field field : {Field::Price, Field::Level}) {
    std::vector<double> values = job[field].spelled_out(job.layout.firms);
    for (double& value : values) value *= 1 + 1e-6 * (2 * draws.uniform() - 1);
    job[field] = std::move(values);
  }
  forget_history(job);
}

}  // namespace

bool Trace::is_like(const Trace& other) const {
  if ((kind != other.kind && !(wanders() && other.wanders())) || period != other.period) return false;
  if (kind == Kind::Collapse || (kind == Kind::Bursting && other.kind == kind)) return true;
  if (regime == Regime::Competitive || other.regime == Regime::Competitive) return regime == other.regime;
  return std::ranges::all_of(range_of(0, mark_count),
                             [&](int k) { return std::abs(marks[k] - other.marks[k]) <= errors[k] + other.errors[k]; });
}

void Trace::store(std::vector<double>& numbers) const {
  numbers.insert(numbers.end(),
                 {double(kind), double(regime), double(period), double(is_sharp), output, lowest, highest});
  for (const auto* part : {&marks, &errors}) numbers.insert(numbers.end(), part->begin(), part->end());
}

Trace Trace::of(std::span<const double> numbers) {
  Trace trace{Kind(numbers[0]), Regime(numbers[1]), int(numbers[2]), numbers[3] != 0,
              numbers[4],       numbers[5],         numbers[6]};
  std::copy_n(&numbers[7], mark_count, trace.marks.begin());
  std::copy_n(&numbers[7 + mark_count], mark_count, trace.errors.begin());
  return trace;
}

std::vector<Trace> trace(Trials& trials, const std::vector<TraceOrigin>& origins) {
  const Ensemble& ensemble = trials.ensemble();
  const Experiment& experiment = ensemble.experiment();
  std::vector<Trace> traces(origins.size());
  const auto go_on = [&](const Member& member, const State& state) {
    MemberJob job = continued_job(experiment, member.calmed(), state);
    job.wants_state = true;
    return job;
  };
  const auto first_job = [&](int k, const Member& member) {
    MemberJob job = origins[k].state != nullptr ? go_on(member, *origins[k].state) : make_job(ensemble, member);
    if (origins[k].state != nullptr) nudge(job);
    job.wants_state = true;
    return job;
  };
  const auto run = [&](const std::vector<int>& members, bool may_be_quick, const auto& make, const auto& read) {
    const auto ask = [&](std::size_t index) {
      Request request = origins[members[index]].request;
      Errand errand{[&, k = members[index]](const Member& member) { return make(k, member); }};
      if (!may_be_quick) errand.next_leg = no_further_leg;
      request.errand = std::make_shared<Errand>(std::move(errand));
      return request;
    };
    trials.run(members.size(), ask, [&](std::size_t index, Outcome&& outcome) {
      traces[members[index]] = read(members[index], std::move(outcome));
    });
  };

  std::vector<int> open = range_of(0, int(origins.size()));
  for (int runs = 0; runs < most_runs && !open.empty(); ++runs) {
    std::vector<char> was_noisy(origins.size());
    run(
        open, runs == 0,
        [&](int k, const Member& own) { return runs == 0 ? first_job(k, own) : go_on(own, traces[k].state); },
        [&](int k, Outcome&& outcome) {
          was_noisy[k] = char(outcome.features[Feature::Noisy] == 1);
          return trace_of(std::move(outcome), experiment.settings);
        });
    const auto moves = [&](int k) {
      return traces[k].kind == Trace::Kind::Unresolved && !traces[k].is_sharp && was_noisy[k] == 0;
    };
    run(
        those(open, moves), false,
        [&](int k, const Member& own) {
          const double steps = std::max(400.0, std::min(own.settings[Key::Window], own.settings[Key::Steps]));
          return recorded_for(go_on(own, traces[k].state), steps, Window::aggregates());
        },
        [&](int k, Outcome&& outcome) { return trace_of_window(std::move(outcome), experiment.settings, traces[k]); });
    std::erase_if(open, [&](int k) { return traces[k].is_sharp; });
  }
  return traces;
}

}  // namespace firmnet
