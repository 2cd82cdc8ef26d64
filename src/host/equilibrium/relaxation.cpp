#include "host/equilibrium/relaxation.hpp"

#include <algorithm>

#include "host/equilibrium/conditions.hpp"
#include "host/support/cancel.hpp"

namespace firmnet {
namespace {

class Relaxation {
 public:
  Relaxation(const Economy& economy, double log_price)
      : economy_(economy),
        technique_(*economy.technique),
        graph_(technique_.graph()),
        log_price_(economy.z.size(), log_price),
        revenue_(economy.z.size(), 1.0) {
    const double spending = economy.labour / sum(economy.theta);
    for (const double theta : economy.theta) household_.push_back(spending * theta);
    for (const double z : economy.z) log_z_.push_back(portable_log(z));
    sold_.reserve(graph_.links());
    for (const int link : graph_.customer_link) sold_.push_back(technique_.wiring->coefficient[link]);
    for (Vector* row : {&price_term_, &index_, &scale_, &log_revenue_, &margin_}) row->resize(economy.z.size());
  }

  // Moves revenues towards sales at the present prices, and finds each firm's margin: log(price / cost).
  void assess() {
    stop_if_cancelled();
    quote();
    employ_the_household();
    sell();
    employ_the_household();
    double weighted = 0;
    for (int firm = 0; firm < firms(); ++firm) {
      const double log_revenue = portable_log(revenue_[firm]);
      revenue_change_ = std::max(revenue_change_, std::abs(log_revenue - log_revenue_[firm]));
      log_revenue_[firm] = log_revenue;
      margin_[firm] = log_price_[firm] + log_z_[firm] - (1 - economy_.b) * log_revenue -
                      economy_.b * log_unit_cost(technique_, firm, index_[firm], log_price_);
      weighted += revenue_[firm] * margin_[firm];
    }
    mean_margin_ = weighted / sum(revenue_);
  }

  // Evens out the margins, and raises all log prices by `rise`.
  void reprice(double rise) {
    for (int firm = 0; firm < firms(); ++firm) log_price_[firm] += rise - (margin_[firm] - mean_margin_);
    revenue_change_ = 0;
  }

  [[nodiscard]] double mean_margin() const { return mean_margin_; }
  [[nodiscard]] double margin_spread() const {
    const auto [least, most] = std::ranges::minmax(margin_);
    return most - least;
  }
  [[nodiscard]] double revenue_change() const { return revenue_change_; }
  [[nodiscard]] double labour_share() const { return economy_.labour / sum(revenue_); }
  // Of the mean margin, with respect to all log prices.
  [[nodiscard]] double slope() const {
    const double zeta = technique_.technology() == kernels::Technology::CobbDouglas ? 0 : technique_.zeta();
    const double passed_on = economy_.b + (1 - economy_.b) * zeta;
    return (1 - economy_.b) * (1 - zeta) + labour_share() * passed_on;
  }
  [[nodiscard]] Vector point() const {
    Vector both = log_price_;
    both.insert(both.end(), log_revenue_.begin(), log_revenue_.end());
    return both;
  }

 private:
  [[nodiscard]] int firms() const { return int(revenue_.size()); }

  void quote() {
    for (int firm = 0; firm < firms(); ++firm) price_term_[firm] = price_term(technique_, log_price_[firm]);
    const Vector& coefficient = technique_.wiring->coefficient;
    for (int firm = 0; firm < firms(); ++firm) {
      double index = technique_.labour_coefficient[firm];
      for (int link = graph_.row_start[firm]; link < graph_.row_start[firm + 1]; ++link)
        index += coefficient[link] * price_term_[graph_.supplier[link]];
      index_[firm] = index;
    }
  }

  // Scales revenues so that wages are what the household spends, as they are at any equilibrium.
  void employ_the_household() {
    double wages = 0;
    for (int firm = 0; firm < firms(); ++firm) {
      scale_[firm] = revenue_[firm] / index_[firm];
      wages += technique_.labour_coefficient[firm] * scale_[firm];
    }
    const double factor = economy_.labour / wages;
    for (double& value : revenue_) value *= factor;
    for (double& value : scale_) value *= factor;
  }

  // Each firm's new revenue is used at once, which about halves the rounds.
  void sell() {
    for (int firm = 0; firm < firms(); ++firm) {
      double ordered = 0;
      for (int k = graph_.customer_start[firm]; k < graph_.customer_start[firm + 1]; ++k)
        ordered += sold_[k] * scale_[graph_.customer[k]];
      revenue_[firm] = household_[firm] + price_term_[firm] * ordered;
      scale_[firm] = revenue_[firm] / index_[firm];
    }
  }

  const Economy& economy_;
  const Technique& technique_;
  const Graph& graph_;
  Vector log_price_, revenue_;
  Vector household_, log_z_;
  Vector sold_;  // the links' coefficients, by supplier
  Vector price_term_, index_, scale_, log_revenue_, margin_;
  double mean_margin_ = 0, revenue_change_ = 0;
};

// About what Newton's method costs.
constexpr int most_rounds = 400;

}  // namespace

std::optional<Vector> relax_to_equilibrium(const Economy& economy) {
  Relaxation state(economy, 0);
  // A small economy goes on to Newton's method unless single rounds halve its error: that costs little, and stored runs
  // replay with its last bits. A large one stays as long as its error keeps halving.
  const bool is_patient = economy.z.size() > 2000;
  double least_error = infinity;
  double to_halve = infinity;
  for (int round = 0, since_progress = 0; round < most_rounds && since_progress < 40; ++round, ++since_progress) {
    state.assess();
    // Prices that run away leave the scale too weakly fixed for this method.
    if (!std::isfinite(state.mean_margin()) || state.slope() < 1e-6) return std::nullopt;
    const double error = std::max({std::abs(state.mean_margin()), state.margin_spread(), state.revenue_change()});
    const bool only_rounding_is_left = error < 1e-15 || (error < 2e-14 && error >= least_error);
    if (only_rounding_is_left) return state.point();
    least_error = std::min(least_error, error);
    if (error < to_halve / 2) since_progress = 0;
    if (since_progress == 0 || !is_patient) to_halve = least_error;
    state.reprice(std::clamp(-state.mean_margin() / state.slope(), -3.0, 1.0));
  }
  return std::nullopt;
}

Survey survey_prices(const Economy& economy) {
  Relaxation state(economy, -10);
  Survey survey;
  double ceiling = infinity;  // the last sample's boost, with its error
  bool began_low = false;
  for (int round = 0; round < most_rounds; ++round) {
    state.assess();
    const double boost = -state.mean_margin();
    if (!std::isfinite(boost)) break;
    const bool has_run_away = state.labour_share() < 1 / Conditions::runaway;
    if (!began_low && state.labour_share() < 0.9) {
      state.reprice(-5);
      continue;
    }
    began_low = true;
    // Every firm makes a loss, by a margin that further rounds would not undo. At the end it is quoted, to three
    // digits.
    const double spread = state.margin_spread();
    const bool is_clear = spread < (has_run_away ? 1e-4 : 0.2) * std::abs(boost);
    if (is_clear) {
      // The boost falls no faster than labour's share, as all log prices rise.
      const bool could_dip = boost < 0.3 * state.labour_share();
      survey.is_steady = survey.is_steady && !could_dip && boost - spread <= ceiling + 1e-3 * boost;
      ceiling = boost + spread;
      const double bound = has_run_away || boost < 0 ? boost : ceiling;
      if (bound < survey.least_boost) std::tie(survey.least_boost, survey.point) = std::pair(bound, state.point());
      survey.is_whole = has_run_away && boost >= 1e-9;
      if (has_run_away || boost < 1e-9) break;
    }
    state.reprice(is_clear ? 1 / economy.technique->zeta() : 0);
  }
  return survey;
}

}  // namespace firmnet
