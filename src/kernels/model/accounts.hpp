// The aggregates of a step that only recorded members need.
#pragma once

#include "kernels/model/tally.hpp"

namespace firmnet::kernels {

struct Accounts : Phase {
  static constexpr bool runs_beside_firms = true;

  template <class Firm, class P = typename Firm::Plain>
  static FIRMNET_INLINE auto term(const Firm& firm) {
    const P inverse_price = firm.plain(Field::InversePrice);
    const P weighted_price = firm.plain(Field::Preference) * firm.plain(Field::Price) * inverse_price;
    if (!firm.shape.recording) return Tally<P, 4>::empty();
    return Tally<P, 4>{{firm.plain(Field::Consumed) / inverse_price, weighted_price,
                        weighted_price * exp(-firm.plain(Field::Move)),
                        select(firm.plain(Field::Fill) < P(whole_but_for_rounding<P>), P(1), P(0))}};
  }

  template <class Economy, class P>
  static FIRMNET_INLINE void finish(const Economy& economy, const Tally<P, 4>& total) {
    if (!economy.shape.recording) return;
    const P supply = economy.plain(Macro::LabourSupply);
    const P demand = economy.plain(Macro::LabourDemand);
    const P wage_growth = exp(economy.plain(Macro::WageRise));
    economy.set_plain(Macro::WageGrowth, wage_growth);
    economy.set_plain(Macro::LabourSupplied, supply);
    economy.set_plain(Macro::LabourDemanded, demand);
    economy.set_plain(Macro::Unemployment, max(P(0), P(1) - demand / supply));
    economy.set_plain(Macro::Consumption, total.entry[0]);
    economy.set_plain(Macro::PriceIndex, total.entry[1] / economy.plain(Macro::PreferenceTotal));
    economy.set_plain(Macro::Inflation, wage_growth * total.entry[1] / total.entry[2] - P(1));
    economy.set_plain(Macro::ShortageShare, total.entry[3] * economy.plain(Macro::InverseFirms));
  }
};

}  // namespace firmnet::kernels
