// One economy's account of a run: what it made, paid and charged over time, and what held it back.
#pragma once

#include "host/analysis/regimes.hpp"
#include "host/scenario/timeline.hpp"

namespace firmnet {

// Each is 1 at equilibrium. Prices are in money: the household's for the economy, and the makers' for a group of firms.
enum class Quantity : std::uint8_t { Output, ValueAdded, Hours, Prices, Consumption, PricesInWages, OutputIfAlone };
inline constexpr std::size_t quantities = 7, quantities_of_a_group = 4;
inline bool is_price(Quantity quantity) { return quantity == Quantity::Prices || quantity == Quantity::PricesInWages; }

// Why output was lost. One for each sector follows: being short of its goods.
enum class Cause : std::uint8_t {
  ShockToSupply,
  ShockToHousehold,
  ShockToOutside,
  OrdersOfFirms,
  OrdersOfHousehold,
  OrdersOfOutside,
  OwnPlans,
  Capacity,
  Labour,
  Productivity,
  Collapse,
  Count
};

struct Books {
  // Why there are none.
  enum class Gap : std::uint8_t { None, Decided, Reached, NoEquilibrium, NotKept };

  Gap gap = Gap::None;
  Regime regime = Regime::Undecided;  // as is any that may only tell of the shocks
  double peak_loss = -infinity, peak_step = 0;
  double farthest = 0;  // that output was from its equilibrium
  Timeline fine, coarse;
  std::vector<double> paths;   // by fine span and quantity
  std::vector<double> sizes;   // by group and quantity: what each amounts to at equilibrium, in the wages of a step
  std::vector<double> detail;  // by coarse span, group and quantity
  std::vector<double> causes;  // in steps of equilibrium output

  [[nodiscard]] std::size_t groups() const { return sizes.size() / quantities_of_a_group; }
  [[nodiscard]] double path(std::size_t span, Quantity quantity) const {
    return paths[span * quantities + std::size_t(quantity)];
  }
  [[nodiscard]] double size(std::size_t group, Quantity quantity) const {
    return sizes[group * quantities_of_a_group + std::size_t(quantity)];
  }
  [[nodiscard]] double of_group(std::size_t span, std::size_t group, Quantity quantity) const {
    return detail[(span * groups() + group) * quantities_of_a_group + std::size_t(quantity)];
  }
  // Of the whole economy if the group is -1.
  [[nodiscard]] double mean(Quantity quantity, Lapse lapse, int group = -1) const;
  [[nodiscard]] double loss() const { return sum(causes); }
  [[nodiscard]] double direct_loss() const;

  // What the shocks changed. Quantities are 1 plus the difference, and prices the ratio.
  [[nodiscard]] Books net_of(const Books& unshocked) const;

  // As an outcome keeps them.
  [[nodiscard]] std::vector<double> packed() const;
  static Books unpacked(std::span<const double> numbers);
};

}  // namespace firmnet
