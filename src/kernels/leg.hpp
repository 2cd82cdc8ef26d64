// A member runs in legs. Between two, the host may read its statistics and give it another.
#pragma once

#include "kernels/layout.hpp"
#include "kernels/numbers/scalar.hpp"

namespace firmnet::kernels {

// The rows of the economy that a leg leaves for the host.
inline constexpr int first_statistic = first_of<Macro, Role::State>;
inline constexpr int statistic_count = first_of<Macro, Role::Scratch> - first_statistic;

struct Leg {
  double last_step, window_start, window_middle;

  // One whose window is its last `window` steps.
  static Leg to(double last_step, double window) {
    return {last_step, last_step - window, last_step - std::ceil(window / 2)};
  }

  // Both call set(macro, value), so that every machine does the same to its own rows.
  FIRMNET_ANY_SIDE
  template <class Set>
  FIRMNET_INLINE void aim(const Set& set) const {
    for (int row = first_of<Macro, Role::Window>; row < first_of<Macro, Role::Scratch>; ++row) set(Macro(row), 0.0);
    set(Macro::LastStep, last_step);
    set(Macro::WindowStart, window_start);
    set(Macro::WindowMiddle, window_middle);
    set(Macro::LeastDistance, Format<double>::infinity);
    set(Macro::LowestPrice, Format<double>::infinity);
    set(Macro::HighestPrice, -Format<double>::infinity);
  }

  FIRMNET_ANY_SIDE
  template <class Set>
  FIRMNET_INLINE void begin(const Set& set) const {
    aim(set);
    set(Macro::Stop, double(int(StopReason::None)));
    set(Macro::Running, 1.0);
  }
};

}  // namespace firmnet::kernels
