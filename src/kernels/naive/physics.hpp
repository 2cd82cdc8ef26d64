// The naive model, and its linearly implicit trapezoid step: (I - h J / 2) dx = h f(x, z). For linear
// dynamics under white noise that step has the exact stationary variance at any h.
#pragma once

#include "kernels/naive/batch.hpp"
#include "kernels/numbers/random.hpp"

namespace firmnet::kernels {

struct NaiveFirm {
  double productivity, spending, labour, alpha, alpha_prime, beta, beta_prime;
};

struct NaiveRates {
  double price, level;  // of their logarithms
};

// `shock` is the relative change of productivity, taken to first order since white noise has no more.
FIRMNET_INLINE NaiveRates naive_rates(const NaiveFirm& firm, double price, double level, double input_cost,
                                      double input_demand, double shock) {
  const double demand_ratio = (input_demand + firm.spending / price) / (firm.productivity * level);
  const double cost_ratio = (input_cost + firm.labour) / (firm.productivity * price);
  const double surplus = (1 - demand_ratio) + demand_ratio * shock;
  const double profit = (1 - cost_ratio) + cost_ratio * shock;
  return {-firm.alpha * surplus - firm.alpha_prime * profit, firm.beta * profit - firm.beta_prime * surplus};
}

// Takes the solved increment, and readies prices and levels for the network products.
FIRMNET_INLINE void naive_advance(const NaiveView& view, int firm, int who, int block) {
  const std::size_t size = 2 * std::size_t(view.firms);
  for (int half = 0; half < 2; ++half) {
    const std::size_t entry = std::size_t(half) * view.firms + firm;
    const double deviation = view.deviation[who * size + entry] += view.increment[who * size + entry];
    if (block >= 0) view.squares[(std::size_t(who) * naive_blocks + block) * size + entry] += deviation * deviation;
    const double equilibrium =
        view.at(half == 0 ? NaiveField::EquilibriumPrice : NaiveField::EquilibriumLevel, firm, who);
    view.at(half == 0 ? NaiveField::Price : NaiveField::Level, firm, who) = equilibrium * exp(deviation);
  }
}

FIRMNET_INLINE void naive_right_side(const NaiveView& view, int firm, int who, int step) {
  const auto at = [&](NaiveField field) { return view.at(field, firm, who); };
  const NaiveMember& member = view.member[who];
  const double draw =
      member.noise_size * normal_draw(member.key, Purpose::Noise, member.common_noise ? 0 : firm, step + 1);
  // The mean of the noise over the step.
  double shock = draw / sqrt(view.time_step);
  if (member.noise_memory >= 0) {
    const double next =
        member.noise_memory * at(NaiveField::Noise) + sqrt(1 - member.noise_memory * member.noise_memory) * draw;
    shock = (at(NaiveField::Noise) + next) / 2;
    view.at(NaiveField::Noise, firm, who) = next;
  }
  const NaiveFirm own{at(NaiveField::Productivity), at(NaiveField::Spending),   at(NaiveField::Labour),
                      at(NaiveField::Alpha),        at(NaiveField::AlphaPrime), at(NaiveField::Beta),
                      at(NaiveField::BetaPrime)};
  const NaiveRates rates = naive_rates(own, at(NaiveField::Price), at(NaiveField::Level), at(NaiveField::InputCost),
                                       at(NaiveField::InputDemand), shock);
  double* increment = view.increment + std::size_t(who) * 2 * view.firms;
  increment[firm] = view.time_step * rates.price;
  increment[view.firms + firm] = view.time_step * rates.level;
}

}  // namespace firmnet::kernels
