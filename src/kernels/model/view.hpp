// What the physics sees of a machine. Each machine supplies types that offer the following.
//
// An economy has a `shape`, and its numbers:
//   economy[macro], economy.set(macro, number)     a `Number`, which may carry a derivative
//   plain(macro), set_plain(macro, value)          a `Plain`, which never does
//   economy[place], economy.set(place, number)     any number, for the formulas of rules
//   schedule(cell, lane)                           a cell of the schedule of shocks
// A firm is its economy, with the same for its own fields, and:
//   number()                                       which firm it is, as a `Plain`
//   suppliers(visit), customers(visit)             visit(link) on each of its links, in order
//   suppliers_backwards(visit)                     the same from the last, for buffers
//   post_orders(order), clear_orders()             as a buyer: order(link, target) is what it asks on a link
//   collect_orders(order)                          as a supplier: their sum by buyer, also left in FirmDemand
//   has_far_stocks, if it likes                    whether a pass over its stocks costs more than one over partners
// A link has:
//   link[field], link.offer(price)                 of the firm at the other end
//   coefficient(), stock(), order()                its own numbers, of which the buyer may set the last two
//   stock_up_to(target)                            min(target, stock())
//   term(group_term), ends_group()                 with buffers; the second is a bool, or a mask if lanes differ
//   update(total, number)                          total = number, in those lanes that have this link
#pragma once

#include "kernels/layout.hpp"
#include "kernels/numbers/dual.hpp"

namespace firmnet::kernels {

// What a machine may need to know of a phase, or of a stage of one. Each says so itself, so no machine knows any by
// name.
struct Phase {
  static constexpr bool posts_orders = false;
  // A tally whose results nothing reads before the next one, and the firms' phase that may run meanwhile.
  static constexpr bool runs_beside_firms = false, runs_beside_tally = false;
  static constexpr bool ends_step = false;       // after it, the coming step is sure to run unless Stop is set
  static constexpr bool scales_tangent = false;  // a Jacobian leaves it out
  static constexpr bool is_heavy = false;        // it begins one of the passes that take most of a step
  static constexpr unsigned cued_by = 0;         // with rules, it runs only in moves that name this stage
  // The price that it asks of link.offer, if it does.
  static FIRMNET_INLINE Field offered_price(const Shape& /*shape*/) { return Field::Count; }
};

// At equilibrium every order is filled but for rounding, which is no shortage.
template <class P>
inline constexpr double whole_but_for_rounding = sizeof(RealOf<P>) == sizeof(double) ? 1 - 1e-12 : 1 - 1e-5;

// A supplier's fill rate with one of its prices.
template <class N>
struct Offer {
  N fill, price;
};

}  // namespace firmnet::kernels
