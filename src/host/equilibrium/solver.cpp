#include "host/equilibrium/solver.hpp"

#include <algorithm>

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
  for (bool going = conditions.error() > rounding_error && std::isfinite(conditions.error()); going && iterations > 0;
       --iterations) {
    const std::optional<Vector> step = solve_sparse(conditions.jacobian(), conditions.right_side());
    going = step && improve(conditions, *step);
  }
  return conditions;
}

// A firm whose good reaches the household by no chain of buyers has no revenue. Returns -1 if there is none.
int firm_without_demand(const Economy& economy) {
  const Graph& graph = economy.technique->graph();
  std::vector<bool> wanted(graph.firms());
  std::vector<int> pending;
  const auto want = [&](int firm) {
    if (!wanted[firm]) pending.push_back(firm);
    wanted[firm] = true;
  };
  for (int firm = 0; firm < graph.firms(); ++firm) {
    if (economy.theta[firm] > 0) want(firm);
  }
  while (!pending.empty()) {
    const int buyer = pending.back();
    pending.pop_back();
    for (int link = graph.row_start[buyer]; link < graph.row_start[buyer + 1]; ++link) want(graph.supplier[link]);
  }
  const auto unwanted = std::find(wanted.begin(), wanted.end(), false);
  return unwanted == wanted.end() ? -1 : int(unwanted - wanted.begin());
}

Equilibrium none(std::string reason) { return {false, not_a_number, {}, {}, std::move(reason)}; }

Equilibrium none_below(double boost) {
  return none(
      fmt::format("productivity is too low: equilibria end at about {:.3g} times this economy's", portable_exp(boost)));
}

// With increasing returns there can be several equilibria, and Newton's method chooses among them.
std::optional<Equilibrium> solve_by_relaxation(const Economy& economy) {
  if (economy.b > 1 || Conditions::at_ones(economy, 0).error() < 1e-9) return std::nullopt;
  if (std::optional<Vector> point = relax_to_equilibrium(economy)) {
    const Conditions checked(economy, std::move(*point), 0);
    return checked.is_solution() ? std::optional(checked.equilibrium()) : std::nullopt;
  }
  const std::optional<double> boost = least_boost_needed(economy);
  return boost ? std::optional(none_below(*boost)) : std::nullopt;
}

Conditions solve_afresh(const Economy& economy, double boost) {
  return newton({economy, Conditions::first_guess(economy, boost), boost}, 50);
}

}  // namespace

Equilibrium solve_equilibrium(const Economy& economy) {
  if (const int firm = firm_without_demand(economy); firm >= 0) {
    const std::string reason = fmt::format("nobody wants the good of \"{}\", directly or through its buyers",
                                           economy.technique->network->names[firm]);
    warn(
        "{}, so its output will die and the economy will be labelled a collapse. Give it a theta above 0, or remove it",
        reason);
    return none(reason);
  }
  if (std::optional<Equilibrium> found = economy.may_relax ? solve_by_relaxation(economy) : std::nullopt) return *found;
  double boost = 0;
  Conditions solved = solve_afresh(economy, boost);
  while (!solved.is_solution()) {
    boost = boost == 0 ? 0.5 : 2 * boost;
    if (boost > 300) return none("the solver found none, even at a far higher productivity");
    solved = solve_afresh(economy, boost);
  }
  constexpr double finest_stride = 1e-6;
  for (double stride = boost; boost > 0;) {
    const double next = std::max(0.0, boost - stride);
    Conditions trial = newton({economy, solved.point(), next}, 25);
    if (trial.is_solution()) {
      solved = std::move(trial);
      boost = next;
    } else if ((stride = std::min(stride, boost) / 2) < std::max(finest_stride, 1e-2 * boost)) {
      return none_below(boost);
    }
  }
  return solved.equilibrium();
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
