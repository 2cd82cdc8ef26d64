// The stages of a phase run in order on a firm, each given what the one before returned.
#pragma once

#include <type_traits>

#include "kernels/numbers/portable.hpp"

namespace firmnet::kernels {

struct Nothing {};

template <class Stage, class Firm, class Carried>
FIRMNET_INLINE auto apply_stage(const Firm& firm, const Carried& carried) {
  if constexpr (std::is_same_v<Carried, Nothing>) {
    return Stage::apply(firm);
  } else {
    return Stage::apply(firm, carried);
  }
}

template <class Stage, class Firm, class Carried>
FIRMNET_INLINE auto run_stage(const Firm& firm, const Carried& carried) {
  if constexpr (std::is_void_v<decltype(apply_stage<Stage>(firm, carried))>) {
    apply_stage<Stage>(firm, carried);
    return Nothing{};
  } else {
    return apply_stage<Stage>(firm, carried);
  }
}

template <class Stage, class... Later, class Firm, class Carried = Nothing>
FIRMNET_INLINE void run_stages(const Firm& firm, const Carried& carried = {}) {
  [[maybe_unused]] const auto result = run_stage<Stage>(firm, carried);
  if constexpr (sizeof...(Later) > 0) run_stages<Later...>(firm, result);
}

}  // namespace firmnet::kernels
