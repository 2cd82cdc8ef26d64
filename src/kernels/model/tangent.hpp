// The growth of a perturbation carried as the slopes of dual numbers: the largest Lyapunov exponent.
#pragma once

#include "kernels/model/monitor.hpp"

namespace firmnet::kernels {

struct MeasureTangent : Phase {
  static constexpr bool scales_tangent = true;

  template <class Firm, class P = typename Firm::Plain>
  static FIRMNET_INLINE auto term(const Firm& firm) {
    P squares(0);
    TangentFields::each_backwards([&](Field field) {
      P ratio = firm[field].slope / firm.plain(field);
      if (firm.shape.buffers) ratio = select(firm.plain(field) == P(0), P(0), ratio);
      squares = fma(ratio, ratio, squares);
    });
    return Tally<P, 1>{{squares}};
  }

  template <class Economy, class P>
  static FIRMNET_INLINE void finish(const Economy& economy, const Tally<P, 1>& total) {
    using L = Limits<RealOf<P>>;
    const P norm = sqrt(total.entry[0]);
    const auto ledger = ledger_of(economy, !(economy.plain(Macro::Stop) == P(int(StopReason::BlewUp))));
    const P growth = log(norm / ledger[Macro::TangentNorm]);
    const P distance = ledger[Macro::Distance];
    ledger.where(ledger[Macro::Step] > ledger[Macro::WindowStart]).add(Macro::WindowGrowth, growth);
    // At equilibrium rounding picks the branches at random, so there the exponent is taken on the way in.
    const auto approach = ledger.where(distance > P(L::floor) && distance <= P(L::near));
    approach.add(Macro::ApproachGrowth, growth);
    approach.add(Macro::ApproachSteps, P(1));

    // Scaling by a power of two is exact, so a run that is saved and restarted keeps its bits.
    P exponent;
    const P mantissa = split(norm, exponent);
    const P scale = power_of_two(-exponent);
    ledger.set(Macro::TangentNorm, mantissa);
    economy.set_plain(Macro::TangentScale, scale);
    SlopedMacros::each([&](Macro macro) { economy.set(macro, scaled(economy[macro], scale)); });
  }

  template <class P>
  static FIRMNET_INLINE Dual<P> scaled(Dual<P> number, P scale) {
    return {number.value, number.slope * scale};
  }
};

struct RescaleTangent : Phase {
  static constexpr bool scales_tangent = true;

  template <class Firm>
  static FIRMNET_INLINE void apply(const Firm& firm) {
    const auto scale = firm.plain(Macro::TangentScale);
    const auto scaled = [&](auto number) { return MeasureTangent::scaled(number, scale); };
    const auto rescale = [&](auto... fields) { (firm.set(fields, scaled(firm[fields])), ...); };
    SlopedFields::each(rescale);
    if (!firm.shape.leontief()) rescale(Field::Scale, Field::Factor);
    if (firm.shape.leontief_stocks()) rescale(Field::FirmDemand);
    if (firm.shape.stocks) firm.suppliers([&](const auto& link) { link.set_stock(scaled(link.stock())); });
    if (firm.shape.stores_orders()) firm.suppliers([&](const auto& link) { link.set_order(scaled(link.order())); });
  }
};

}  // namespace firmnet::kernels
