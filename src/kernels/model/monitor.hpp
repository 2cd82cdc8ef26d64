// The running statistics that the host turns into features, and the decision to stop.
// docs/results.md gives the reason for each limit.
#pragma once

#include "kernels/model/tally.hpp"

namespace firmnet::kernels {

template <class Real>
struct Limits {
  static constexpr bool wide = sizeof(Real) == sizeof(double);
  // Prices and levels beyond this factor of the reference point are about to leave the number format.
  static constexpr double alive = wide ? 1e280 : 1e33;
  static constexpr double quiet_move = wide ? 1e-12 : 3e-6;
  static constexpr double quiet_steps = 2000;
  // A burst is a rise above `burst` from below `calm`.
  static constexpr double calm = 1e-4;
  static constexpr double burst = 1e-2;
  // The approach to equilibrium is measured between these distances: linear, yet clear of rounding.
  static constexpr double near = wide ? 1e-6 : 1e-3;
  static constexpr double floor = wide ? 1e-11 : 1e-4;
  // With buffers a firm may stop. It then counts as this share of its level, and no output as this much.
  static constexpr double stopped = 0.01;
  static constexpr double no_output = 1e-9;
  static constexpr double smoothing = 1.0 / 256;
};

// Writes running statistics in the lanes where `active` holds.
template <class Economy, class Mask>
struct Ledger {
  using P = typename Economy::Plain;
  const Economy& economy;
  Mask active;

  FIRMNET_INLINE P operator[](Macro macro) const { return economy.plain(macro); }
  [[nodiscard]] FIRMNET_INLINE Ledger where(Mask condition) const { return {economy, active && condition}; }
  // The same for several entries, which a single economy then skips together.
  template <class Entries>
  FIRMNET_INLINE void when(Mask condition, const Entries& write) const {
    if constexpr (std::is_same_v<Mask, bool>) {
      if (active && condition) write(Ledger{economy, true});
    } else {
      write(where(condition));
    }
  }
  FIRMNET_INLINE void set(Macro macro, P value) const { economy.set_plain_where(active, macro, value); }
  FIRMNET_INLINE void add(Macro macro, P value) const { set(macro, (*this)[macro] + value); }
  FIRMNET_INLINE void raise(Macro macro, P value) const { set(macro, max(value, (*this)[macro])); }
  FIRMNET_INLINE void lower(Macro macro, P value) const { set(macro, min(value, (*this)[macro])); }
};

template <class Economy, class Mask>
FIRMNET_INLINE Ledger<Economy, Mask> ledger_of(const Economy& economy, Mask active) {
  return {economy, active};
}

struct Observe : Phase {
  static constexpr bool runs_beside_firms = true;

  enum Entry : std::uint8_t { PriceSum, OutputSum, MoveSum, MoveSquares, Highest, MinusLowest, LargestMove };

  template <class Firm, class P = typename Firm::Plain>
  static FIRMNET_INLINE auto term(const Firm& firm) {
    const P price = firm.plain(Field::Price) * firm.plain(Field::InversePrice);
    P level = firm.plain(Field::Level) * firm.plain(Field::InverseLevel);
    if (firm.shape.buffers) level = max(P(Limits<RealOf<P>>::stopped), level);
    const P output = firm.plain(Field::OutputWeight) * firm.plain(Field::Productivity) * firm.plain(Field::Level);
    const P move = firm.plain(Field::Move);
    return Tally<P, 4, 3>{{price, output, move, move * move, max(price, level), -min(price, level), abs(move)}};
  }

  template <class Economy, class P>
  static FIRMNET_INLINE void finish(const Economy& economy, const Tally<P, 4, 3>& total) {
    using L = Limits<RealOf<P>>;
    const P step = economy.plain(Macro::Step) + P(1);
    const P spread = max(total.entry[Highest], P(-1) / total.entry[MinusLowest]);
    const P output = total.entry[OutputSum];
    // A NaN can slip through a maximum, but not through a sum.
    const auto alive = spread < P(L::alive) && total.entry[MinusLowest] < P(0) &&
                       total.entry[PriceSum] + output < P(Format<RealOf<P>>::infinity);
    economy.set_plain(Macro::Step, step);
    economy.set_plain(Macro::Stop, P(int(StopReason::BlewUp)));
    ledger_of(economy, alive).when(alive, [&](const auto& ledger) {
      ledger.set(Macro::Distance, log(spread));
      ledger.set(Macro::Move,
                 max(total.entry[LargestMove], abs(output - ledger[Macro::Output]) / positive(economy, output)));
      const P price_level = log(total.entry[PriceSum] * ledger[Macro::InverseFirms]);
      const P rise = price_level - ledger[Macro::PriceLevel];
      ledger.set(Macro::PriceLevel, price_level);
      ledger.set(Macro::Output, output);
      watch_bursts(ledger, step);
      watch_approach(ledger, step, rise);
      ledger.when(step >= ledger[Macro::FirstShock], [&](const auto& shocked) { watch_losses(shocked, step); });
      if (any_above(step, ledger[Macro::WindowStart]))
        watch_window(ledger.where(step > ledger[Macro::WindowStart]), step, total);
      ledger.add(Macro::SmoothPriceLevel, (price_level - ledger[Macro::SmoothPriceLevel]) * P(L::smoothing));
      decide_whether_to_stop(ledger, step);
    });
  }

 private:
  template <class Economy, class P>
  static FIRMNET_INLINE P positive(const Economy& economy, P output) {
    return economy.shape.buffers ? max(P(Limits<RealOf<P>>::no_output), output) : output;
  }

  template <class Book, class P>
  static FIRMNET_INLINE void decide_whether_to_stop(const Book& ledger, P step) {
    using L = Limits<RealOf<P>>;
    ledger.set(Macro::QuietSteps,
               select(ledger[Macro::Move] < P(L::quiet_move), ledger[Macro::QuietSteps] + P(1), P(0)));
    ledger.set(Macro::Stop, P(int(StopReason::None)));
    ledger.when(ledger[Macro::QuietSteps] >= P(L::quiet_steps), [&](const Book& quiet) {
      // An economy that has burst before and is near equilibrium may be between two crises, however quiet it is.
      const auto settled = step >= ledger[Macro::EarliestStop] &&
                           (ledger[Macro::Bursts] == P(0) || ledger[Macro::Distance] > P(L::burst));
      quiet.where(settled).set(Macro::Stop, P(int(StopReason::Settled)));
    });
    ledger.where(step >= ledger[Macro::LastStep]).set(Macro::Stop, P(int(StopReason::Finished)));
  }

  template <class Book, class P>
  static FIRMNET_INLINE void watch_bursts(const Book& ledger, P step) {
    using L = Limits<RealOf<P>>;
    const P distance = ledger[Macro::Distance];
    ledger.when(ledger[Macro::Calm] > P(0) && distance > P(L::burst), [&](const Book& burst) {
      burst.where(ledger[Macro::Bursts] == P(0)).set(Macro::FirstBurst, step);
      burst.set(Macro::LastBurst, step);
      burst.set(Macro::CalmBeforeLastBurst, ledger[Macro::CalmSteps]);
      burst.add(Macro::Bursts, P(1));
      burst.set(Macro::Calm, P(0));
    });
    ledger.where(step > ledger[Macro::ShocksOver] && distance < P(L::calm)).set(Macro::Calm, P(1));
    ledger.where(ledger[Macro::Bursts] > P(0)).add(Macro::CalmSteps, ledger[Macro::Calm]);
  }

  // A turn is a trough of the price level. The last stretch to equilibrium is nearly always smooth, so turns are
  // counted all the way from the start or the last shock.
  template <class Book, class P>
  static FIRMNET_INLINE void watch_approach(const Book& ledger, P step, P rise) {
    using L = Limits<RealOf<P>>;
    const P distance = ledger[Macro::Distance];
    ledger.where(distance > P(L::near)).set(Macro::LastAboveNear, step);
    ledger.where(distance > P(L::floor)).set(Macro::LastAboveFloor, step);
    const auto approaches = step > ledger[Macro::ShocksOver] && distance > P(100 * L::floor);
    ledger.when(ledger[Macro::ApproachSign] < P(0) && rise > P(0) && approaches, [&](const Book& turn) {
      const P interval = step - ledger[Macro::ApproachLastTurn];
      const Book later_turn = turn.where(ledger[Macro::ApproachTurns] > P(0));
      later_turn.add(Macro::ApproachTurnSum, interval);
      later_turn.add(Macro::ApproachTurnSquares, interval * interval);
      turn.add(Macro::ApproachTurns, P(1));
      turn.set(Macro::ApproachLastTurn, step);
    });
    ledger.set(Macro::ApproachSign, rise);
  }

  template <class Book, class P>
  static FIRMNET_INLINE void watch_losses(const Book& ledger, P step) {
    const P loss = P(1) - ledger[Macro::Output];
    ledger.raise(Macro::PeakLoss, loss);
    ledger.add(Macro::TotalLoss, loss);
    ledger.where(abs(loss) > ledger[Macro::RecoveryBand]).set(Macro::LastOutsideBand, step);
  }

  // A cycle is an upward crossing of the price level through its moving average.
  template <class Book, class P>
  static FIRMNET_INLINE void watch_window(const Book& window, P step, const Tally<P, 4, 3>& total) {
    const P price = window[Macro::PriceLevel];
    const Book early = window.where(step <= window[Macro::WindowMiddle]);
    const Book late = window.where(step > window[Macro::WindowMiddle]);
    early.raise(Macro::EarlyMove, window[Macro::Move]);
    late.raise(Macro::LateMove, window[Macro::Move]);
    early.raise(Macro::EarlyDistance, window[Macro::Distance]);
    late.raise(Macro::LateDistance, window[Macro::Distance]);
    early.add(Macro::EarlyPriceSum, price);
    late.add(Macro::LatePriceSum, price);
    window.lower(Macro::LeastDistance, window[Macro::Distance]);
    window.raise(Macro::HighestPrice, price);
    window.lower(Macro::LowestPrice, price);
    window.add(Macro::TensionSum, window[Macro::Tension]);
    window.add(Macro::WindowSteps, P(1));

    // Welford's update, since the swings of log output can be far smaller than its mean.
    const P log_output = log(positive(window.economy, window[Macro::Output]));
    const P surprise = log_output - window[Macro::OutputMean];
    window.add(Macro::OutputMean, surprise / window[Macro::WindowSteps]);
    window.add(Macro::OutputSquares, surprise * (log_output - window[Macro::OutputMean]));

    const P common_move = total.entry[MoveSum] * window[Macro::InverseFirms];
    window.add(Macro::CommonMoveSquares, common_move * common_move);
    window.add(Macro::FirmMoveSquares, total.entry[MoveSquares] * window[Macro::InverseFirms]);

    const P swing = price - window[Macro::SmoothPriceLevel];
    const Book cycle = window.where(swing > P(0) && window[Macro::CycleSign] < P(0));
    cycle.where(window[Macro::Cycles] == P(0)).set(Macro::FirstCycle, step);
    cycle.set(Macro::LastCycle, step);
    cycle.add(Macro::Cycles, P(1));
    window.set(Macro::CycleSign, swing);
  }
};

}  // namespace firmnet::kernels
