#include "host/scenario/static_answers.hpp"

#include "host/algebra/sparse.hpp"
#include "host/ensemble/direct_effects.hpp"
#include "host/scenario/journal.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

// The value on each link at equilibrium, where a firm spends all that it earns.
std::vector<double> flows_at_rest(const Member& member, const RestAccounts& rest) {
  const Technique& technique = member.technique();
  const Graph& graph = technique.graph();
  std::vector<double> flows(graph.links());
  for (int firm = 0; firm < graph.firms(); ++firm) {
    double total = 0;
    for (int link = graph.row_start[firm]; link < graph.row_start[firm + 1]; ++link) {
      const double price = member.economy->equilibrium().price[graph.supplier[link]];
      total += flows[link] = technique.wiring->coefficient[link] * portable_pow(price, 1 / (1 + technique.q));
    }
    for (int link = graph.row_start[firm]; link < graph.row_start[firm + 1] && total > 0; ++link)
      flows[link] *= (rest.output[firm] - rest.hired[firm]) / total;
  }
  return flows;
}

// Solves diagonal_i x_i - sum_j (flow between i and j) / output_i x_j = change_i, where j are i's customers or its
// suppliers.
class LeontiefSystem {
 public:
  LeontiefSystem(const Graph& graph, const std::vector<double>& flows, const RestAccounts& rest, bool over_customers)
      : matrix_{graph.firms()}, diagonal_(graph.firms(), 1), change_(graph.firms()), solution_(graph.firms()) {
    for (int firm = 0; firm < graph.firms(); ++firm) matrix_.add(firm, firm, 1);
    for (int buyer = 0; buyer < graph.firms(); ++buyer) {
      for (int link = graph.row_start[buyer]; link < graph.row_start[buyer + 1]; ++link) {
        const int own = over_customers ? graph.supplier[link] : buyer;
        matrix_.add(own, over_customers ? buyer : graph.supplier[link], -flows[link] / rest.output[own]);
      }
    }
  }

  void set(int firm, double diagonal, double change) {
    is_stale_ |= std::exchange(diagonal_[firm], diagonal) != diagonal;
    is_stale_ |= std::exchange(change_[firm], change) != change;
  }

  const Vector& solution(double& solves_left) {
    if (!std::exchange(is_stale_, false)) return solution_;
    for (int firm = 0; firm < matrix_.size; ++firm) matrix_.entries[firm].number = diagonal_[firm];
    const bool is_zero = std::ranges::count(change_, 0.0) == matrix_.size;
    const std::optional<Vector> found = is_zero              ? change_
                                        : --solves_left >= 0 ? solve_sparse(matrix_, change_)
                                                             : std::nullopt;
    return solution_ = found.value_or(Vector(matrix_.size, not_a_number));
  }

 private:
  SparseMatrix matrix_;
  Vector diagonal_, change_, solution_;
  bool is_stale_ = false;
};

}  // namespace

StaticAnswers::StaticAnswers(const AccountPlan& plan, const Member& member, Lapse run, double most_solves) {
  DirectEffects effects(member, run.to);
  const RestAccounts& rest = effects.accounts;
  const std::vector<double> flows = flows_at_rest(member, rest);
  LeontiefSystem levels(member.technique().graph(), flows, rest, true);
  LeontiefSystem prices(member.technique().graph(), flows, rest, false);
  std::array journals{Journal(plan, member, rest, run), Journal(plan, member, rest, run)};
  std::vector<Journal::Line> lines(member.firms());
  const auto line_of = [&](int firm, double level, double price) {
    // Costs that run away have no static answer.
    return Journal::Line{effects.now[firm].productivity * level, level,
                         price > 0 && price < infinity ? price : not_a_number, rest.hired[firm] * level};
  };
  for (Lapse stretch{run.from, run.from}; stretch.to < run.to;) {
    stop_if_cancelled();
    stretch = {stretch.to, std::min(run.to, effects.move_to(stretch.to + 1))};
    const auto enter = [&](Journal& journal) {
      journal.enter(lines, not_a_number, not_a_number, 0);
      journal.hold(stretch, {});
    };
    for (int firm = 0; firm < member.firms(); ++firm) {
      const DirectEffect& effect = effects.now[firm];
      const double share = rest.household_share[firm];
      const double dearer = rest.hired[firm] * rest.import_share[firm] * (effect.import_price - 1) / rest.output[firm];
      levels.set(firm, 1,
                 rest.final_share[firm] * (share * (effect.household - 1) + (1 - share) * (effect.outside - 1)));
      prices.set(firm, effect.productivity, dearer + 1 - effect.productivity);
      lines[firm] = line_of(firm, effect.level, (1 + dearer) / effect.productivity);
    }
    enter(journals[0]);
    const Vector& more = levels.solution(most_solves);
    const Vector& higher = prices.solution(most_solves);
    for (int firm = 0; firm < member.firms(); ++firm)
      lines[firm] = line_of(firm, std::min(1 + more[firm], effects.now[firm].cap), 1 + higher[firm]);
    enter(journals[1]);
  }
  alone = journals[0].close();
  leontief = journals[1].close();
  is_whole = most_solves >= 0;
}

}  // namespace firmnet
