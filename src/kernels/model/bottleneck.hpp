// What held a firm's level down in this step, for the series `limit`.
#pragma once

#include "kernels/model/planning.hpp"

namespace firmnet::kernels {

// Sets Limit to a Bottleneck, or to the rank of the scarcest input among the firm's links, from 1. Under substitution
// no one input binds, and the one with the lowest fill rate is named.
template <class Firm, class N = typename Firm::Number, class P = typename Firm::Plain>
FIRMNET_INLINE void name_bottleneck(const Firm& firm) {
  const N target = firm[Field::Target];
  N least = target * firm[Macro::HireRate];
  N cause = N(int(Bottleneck::Labour));
  N rank(0);
  const auto weigh = [&](const auto& link, N allowed) {
    rank = rank + N(1);
    link.update(cause, select(value_of(allowed) < value_of(least), rank, cause));
    link.update(least, min(allowed, least));
  };
  if (firm.shape.buffers) {
    receive_groups(firm, Field::Paid, N(0),
                   [&](const auto& link, N available) { weigh(link, level_allowed(link, available, target)); });
  } else {
    firm.suppliers([&](const auto& link) {
      const N fill = link[Field::Fill];
      weigh(link, firm.shape.leontief_stocks() ? StockedLink<N>(link, target).available(fill) : fill * target);
    });
  }
  N unhindered = N(int(Bottleneck::Plan));
  if (firm.shape.capped)
    unhindered = select(value_of(target) < firm.plain(ExtraField::Ceiling), unhindered, N(int(Bottleneck::Capacity)));
  firm.set(Field::Limit, select(value_of(least) < value_of(target) * P(whole_but_for_rounding<P>), cause, unhindered));
}

}  // namespace firmnet::kernels
