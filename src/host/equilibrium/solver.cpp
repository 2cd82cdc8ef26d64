#include "host/equilibrium/solver.hpp"

#include <algorithm>

#include "host/equilibrium/bounds.hpp"
#include "host/equilibrium/conditions.hpp"
#include "host/equilibrium/relaxation.hpp"
#include "host/support/messages.hpp"
#include "kernels/parallel.hpp"

namespace firmnet {
namespace {

constexpr double rounding_error = 2e-15;

// Moves as far along the Newton step as lowers the error. Returns whether to go on.
bool improve(Conditions& conditions, const Vector& step) {
  double longest = 0;
  for (const double value : step) longest = std::max(longest, std::abs(value));
  const bool polishing = conditions.error() < 1e-12;
  // Along the scale of all prices the error is nearly flat, so a full step that raises it may still be right.
  const double tolerated = polishing ? 0.5 : conditions.error() < 1e-2 ? 100 : 1;
  double length = std::min(1.0, 3 / longest);
  for (int halving = 0; halving < (polishing ? 1 : 6); ++halving, length /= 2) {
    Conditions next = conditions.moved(step, length);
    if (next.squared_error() < tolerated * conditions.squared_error() ||
        (polishing && longest > 1e-6 && next.error() < 1e-11)) {
      conditions = std::move(next);
      return conditions.error() > rounding_error && !conditions.has_run_away();
    }
  }
  return false;
}

Conditions newton(Conditions conditions, int iterations) {
  // With increasing returns and no solution, most steps are among nearly singular matrices, where factoring is in vain.
  const Factoring factoring = conditions.economy().b > 1 ? Factoring::IfSparse : Factoring::IfSmall;
  for (bool going = conditions.error() > rounding_error && std::isfinite(conditions.error()); going && iterations > 0;
       --iterations) {
    const std::optional<Vector> step = solve_sparse(conditions.jacobian(), conditions.right_side(), factoring);
    going = step && improve(conditions, *step);
  }
  return conditions;
}

Equilibrium not_found(std::string reason) { return {false, not_a_number, {}, {}, std::move(reason)}; }
Equilibrium ruled_out(std::string reason) { return {false, not_a_number, {}, {}, std::move(reason), true}; }

std::string times(double boost) { return fmt::format("{:.3g} times", portable_exp(boost)); }

// With increasing returns there can be several equilibria, and Newton's method chooses among them.
std::optional<Conditions> by_relaxation(const Economy& economy) {
  if (economy.b > 1 || Conditions::at_ones(economy, 0).error() < 1e-9) return std::nullopt;
  std::optional<Vector> point = relax_to_equilibrium(economy);
  if (!point) return std::nullopt;
  Conditions checked(economy, std::move(*point), 0);
  return checked.is_solution() ? std::optional(std::move(checked)) : std::nullopt;
}

// A solution at the least boost to productivity that Newton's method could follow it to.
struct Continuation {
  std::optional<Conditions> solved;
  double boost = 0;

  [[nodiscard]] bool has_arrived() const { return solved && boost == 0; }
};

Continuation by_newton(const Economy& economy) {
  const auto afresh = [&](double boost) {
    return newton({economy, Conditions::first_guess(economy, boost), boost}, 50);
  };
  double boost = 0;
  Conditions solved = afresh(boost);
  while (!solved.is_solution()) {
    boost = boost == 0 ? 0.5 : 2 * boost;
    if (boost > 300) return {};
    solved = afresh(boost);
  }
  constexpr double finest_stride = 1e-6;
  for (double stride = boost; boost > 0;) {
    const double next = std::max(0.0, boost - stride);
    Conditions trial = newton({economy, solved.point(), next}, 25);
    if (trial.is_solution()) {
      solved = std::move(trial);
      boost = next;
    } else if ((stride = std::min(stride, boost) / 2) < std::max(finest_stride, 1e-2 * boost)) {
      break;
    }
  }
  return {std::move(solved), boost};
}

// Elsewhere searches that fail show nothing. With b > 1, or well below 1, a few firms may carry the rest on a branch
// that neither method follows. And substitution lets firms shrink to any productivity, at prices that no number holds.
bool searches_can_rule_out(const Economy& economy) {
  const double q = economy.technique->q;
  return economy.b == 1 ? !std::isinf(q) : q == 0 && economy.b < 1 && economy.b >= 0.8;
}

// Newton's method would take a hundred times as long to fail. At a low b it has found other branches, but near this
// one.
bool is_far_from_any(const Economy& economy, const Survey& survey) {
  return survey.is_whole && survey.is_steady && (searches_can_rule_out(economy) || survey.least_boost > 0.7);
}

Equilibrium after_both_failed(const Economy& economy, const Continuation& newtons, const Survey& survey) {
  if (!newtons.solved) return not_found("Newton's method failed, even at a far higher productivity");
  if (survey.is_whole && searches_can_rule_out(economy)) {
    return ruled_out(fmt::format("productivity is too low: by both methods, equilibria end at about {} this economy's",
                                 times(std::min(newtons.boost, survey.least_boost))));
  }
  return not_found(
      fmt::format("Newton's method loses the solution at about {} this economy's productivity", times(newtons.boost)));
}

}  // namespace

Equilibrium solve_equilibrium(const Economy& economy, bool is_thorough) {
  if (const int firm = firm_without_demand(economy); firm >= 0) {
    const std::string reason = fmt::format("nobody wants the good of \"{}\", directly or through its buyers",
                                           economy.technique->network->names[firm]);
    warn(
        "{}, so its output will die and the economy will be labelled a collapse. Give it a theta above 0, or remove it",
        reason);
    return ruled_out(reason);
  }
  if (const auto relaxed = economy.relaxes_first ? by_relaxation(economy) : std::nullopt) return relaxed->equilibrium();
  const bool is_calibrated = Conditions::at_ones(economy, 0).error() < 1e-9;
  if (const auto proof = is_calibrated ? std::nullopt : proof_of_low_productivity(economy)) return ruled_out(*proof);

  std::optional<Survey> survey;
  if (economy.relaxes_first && !is_thorough && !is_calibrated && economy.b <= 1) {
    survey = survey_prices(economy);
    if (is_far_from_any(economy, *survey)) {
      Equilibrium far =
          not_found(fmt::format("relaxation needs about {} this economy's productivity", times(survey->least_boost)));
      far.was_spared = true;
      return far;
    }
  }
  const Continuation newtons = by_newton(economy);
  if (newtons.has_arrived()) return newtons.solved->equilibrium();
  if (const auto relaxed = economy.relaxes_first ? std::nullopt : by_relaxation(economy)) return relaxed->equilibrium();
  if (!survey) survey = survey_prices(economy);
  // The survey passes folds at which a continuation ends.
  if (!survey->point.empty() && !(survey->is_whole && survey->is_steady)) {
    const Conditions last = newton({economy, survey->point, 0}, 50);
    if (last.is_solution()) return last.equilibrium();
  }
  return after_both_failed(economy, newtons, *survey);
}

Equilibrium solve_thoroughly(const Economy& economy) {
  const Equilibrium& known = economy.equilibrium();
  if (!known.was_spared) return known;
  Equilibrium solved = solve_equilibrium(economy, true);
  if (solved.found)
    warn("only Newton's method finds an equilibrium here. For a run to use it, set run.solver = \"host\"");
  return solved;
}

void solve_in_batches(const std::vector<const Economy*>& economies, const kernels::AlgebraModule& algebra, int device,
                      int threads) {
  constexpr std::size_t batch_entries = std::size_t(1) << 25;
  std::map<std::size_t, std::vector<const Economy*>> by_size;
  for (const Economy* economy : economies) {
    const std::size_t size = (std::isinf(economy->technique->q) ? 2 : 3) * economy->z.size();
    if (!economy->is_solved() && size * size <= batch_entries / 8) by_size[size].push_back(economy);
  }
  for (const auto& entry : by_size) {
    const std::size_t size = entry.first;
    const std::vector<const Economy*>& group = entry.second;
    for (std::size_t first = 0; first < group.size(); first += batch_entries / (size * size)) {
      std::vector<std::optional<Conditions>> states(std::min(group.size() - first, batch_entries / (size * size)));
      kernels::parallel_for(states.size(), threads, [&](std::size_t k) {
        states[k].emplace(*group[first + k], Conditions::first_guess(*group[first + k], 0), 0);
      });
      std::vector<Conditions*> going;
      for (std::optional<Conditions>& state : states) {
        if (state->error() > rounding_error && std::isfinite(state->error())) going.push_back(&*state);
      }
      for (int iteration = 0; iteration < 50 && !going.empty(); ++iteration) {
        Vector matrices(going.size() * size * size);
        Vector steps(going.size() * size);
        kernels::parallel_for(going.size(), threads, [&](std::size_t k) {
          std::ranges::copy(going[k]->jacobian().dense(), &matrices[k * size * size]);
          std::ranges::copy(going[k]->right_side(), &steps[k * size]);
        });
        algebra.solve(device, int(size), matrices, steps);
        kernels::parallel_for(going.size(), threads, [&](std::size_t k) {
          if (!improve(*going[k], Vector(&steps[k * size], &steps[k * size] + size))) going[k] = nullptr;
        });
        std::erase(going, nullptr);
      }
      for (std::size_t k = 0; k < states.size(); ++k) {
        if (states[k]->is_solution()) group[first + k]->adopt(states[k]->equilibrium());
      }
    }
  }
}

}  // namespace firmnet
