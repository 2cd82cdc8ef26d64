// The section Buffers of docs/model.md, and the cap that a firm's capacity puts on its target.
//
// A buyer's links are in order of sector. A group's stock and terms are on its last link; the others have a need of 0.
#pragma once

#include <type_traits>

#include "kernels/model/view.hpp"

namespace firmnet::kernels {

template <class Firm, class P = typename Firm::Plain>
FIRMNET_INLINE auto is_closed(const Firm& firm) {
  return firm.plain(ExtraField::Ceiling) == P(0);
}

// The highest input level that a capacity allows.
template <class Firm, class N, class P = typename Firm::Plain>
FIRMNET_INLINE N ceiling_of(const Firm& firm, N capacity) {
  const N ceiling = pow(capacity / N(firm.plain(Field::InverseLevel)), N(firm.plain(Macro::InverseReturns)));
  return select(value_of(capacity) < P(full_capacity), ceiling, N(Format<RealOf<P>>::infinity));
}

template <class Firm, class N>
FIRMNET_INLINE N within_capacity(const Firm& firm, N target) {
  return firm.shape.capped ? min(firm[ExtraField::Ceiling], target) : target;
}

// For the first step, whose targets the start gives.
struct ObeyCapacity : Phase {
  template <class Firm>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    if (firm.shape.capped) firm.set(Field::Target, within_capacity(firm, firm[Field::Target]));
  }
};

// A supplier's appeal to its buyers: (p / p*)^-eta among substitutes, and 0 if it is closed.
template <class Firm, class N = typename Firm::Number>
FIRMNET_INLINE void set_appeal(const Firm& firm) {
  N appeal(1);
  if (firm.shape.substitutes) {
    appeal = pow(firm[Field::Price] * N(firm.plain(Field::InversePrice)), -N(firm.plain(ExtraField::Switching)));
  }
  firm.set(Field::Factor, firm.shape.capped ? select(is_closed(firm), N(0), appeal) : appeal);
}

// make() where a link ends its group, and `otherwise` elsewhere. Lanes that share their links can branch.
template <class Link, class Make, class N>
FIRMNET_INLINE N at_group_end(const Link& link, const Make& make, N otherwise) {
  const auto ends = link.ends_group();
  if constexpr (std::is_same_v<decltype(ends), const bool>) {
    return ends ? make() : otherwise;
  } else {
    return select(ends, make(), otherwise);
  }
}

// Calls use(link, available) with its group's stock and deliveries so far. Returns the cost of the orders at `price`.
template <class Firm, class N, class Use>
FIRMNET_INLINE N receive_groups(const Firm& firm, Field price, N cost, const Use& use) {
  const auto walk = [&](const auto& available) {
    firm.suppliers([&](const auto& link) {
      const Offer<N> offer = link.offer(price);
      link.update(cost, fma(link.order(), offer.price, cost));
      use(link, available(link, offer.fill));
    });
  };
  if (firm.shape.substitutes) {
    N arrived(0);
    walk([&](const auto& link, N fill) {
      const N so_far = fma(link.order(), fill, arrived);
      arrived = at_group_end(
          link, [] { return N(0); }, so_far);
      return at_group_end(
          link, [&] { return link.stock() + so_far; }, N(0));
    });
  } else {
    walk([](const auto& link, N fill) { return fma(link.order(), fill, link.stock()); });
  }
  return cost;
}

// c A / N + (1 - c) u
template <class Link, class N>
FIRMNET_INLINE N level_allowed(const Link& link, N available, N target) {
  return fma(link.term(GroupTerm::Reach), available, link.term(GroupTerm::Slack) * target);
}

// Step 8: sets the input level, and returns what the firm paid.
template <class Firm, class N = typename Firm::Number>
FIRMNET_INLINE N produce_from_buffers(const Firm& firm) {
  const N target = firm[Field::Target];
  N level = target * firm[Macro::HireRate];
  const N cost = receive_groups(firm, Field::Paid, firm[Field::Labour] * level, [&](const auto& link, N available) {
    link.update(level, min(level_allowed(link, available, target), level));
  });
  firm.set(Field::InputLevel, level);
  return cost;
}

// Step 9: what is left of a group's stock and deliveries.
template <class Link, class N>
FIRMNET_INLINE N drawn_down(const Link& link, N available, N input_level) {
  return max(N(0), fma(link.term(GroupTerm::Need), -input_level, available));
}

// Step 9 waits for the pass that forecasts the cost, or where stocks are dear to read for the one that orders.
template <class Firm>
FIRMNET_INLINE bool draws_down_when_ordering(const Firm& firm) {
  if constexpr (requires { Firm::has_far_stocks; }) return Firm::has_far_stocks && !firm.shape.substitutes;
  return false;
}

// Returns the forecast.
template <class Firm, class N>
FIRMNET_INLINE N draw_down_buffers(const Firm& firm, Field price, N wage) {
  const N level = firm[Field::InputLevel];
  N cost = firm[Field::Labour] * wage * firm[Field::Target];
  if (!draws_down_when_ordering(firm)) {
    return receive_groups(firm, price, cost,
                          [&](const auto& link, N available) { link.set_stock(drawn_down(link, available, level)); });
  }
  firm.suppliers([&](const auto& link) { link.update(cost, fma(link.order(), link[price], cost)); });
  return cost;
}

// Step 3: X = max(0, N u + (G - I) / T), split among the open suppliers by J x appeal.
template <bool AfterProduction, class Firm, class N = typename Firm::Number>
FIRMNET_INLINE void refill_buffers(const Firm& firm) {
  const N rate(firm.plain(ExtraField::RefillRate));
  const N aim = fma(N(firm.plain(ExtraField::Goal)), rate, firm[Field::Target]);
  const bool draws_down = AfterProduction && draws_down_when_ordering(firm);
  const N level = draws_down ? firm[Field::InputLevel] : N(0);
  const auto wanted = [&](const auto& link) {
    if (draws_down) link.set_stock(drawn_down(link, fma(link.order(), link[Field::Fill], link.stock()), level));
    return max(N(0), fma(link.term(GroupTerm::Need), aim, -(link.stock() * rate)));
  };
  if (firm.shape.substitutes) {
    // An order's place holds the running sum of weights until the way back.
    N weights(0);
    firm.suppliers([&](const auto& link) {
      weights = fma(link.coefficient(), link[Field::Factor], weights);
      link.set_order(weights);
      weights = at_group_end(
          link, [] { return N(0); }, weights);
    });
    N per_weight(0);
    firm.suppliers_backwards([&](const auto& link) {
      const auto share_out = [&] {
        return select(value_of(link.order()) > PlainOf<N>(0), wanted(link) / link.order(), N(0));
      };
      per_weight = at_group_end(link, share_out, per_weight);
      link.set_order(link.coefficient() * link[Field::Factor] * per_weight);
    });
  } else if (firm.shape.capped) {
    firm.suppliers([&](const auto& link) { link.set_order(wanted(link) * link[Field::Factor]); });
  } else {
    firm.suppliers([&](const auto& link) { link.set_order(wanted(link)); });
  }
}

}  // namespace firmnet::kernels
