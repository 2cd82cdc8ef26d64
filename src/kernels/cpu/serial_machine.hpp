// Runs the phases one firm at a time, for Jacobians and for the start of rules.
#pragma once

#include <type_traits>

#include "kernels/cpu/csr_firm.hpp"
#include "kernels/machine/stages.hpp"
#include "kernels/model/step.hpp"
#include "kernels/rules/script.hpp"

namespace firmnet::kernels {

template <class N, class Cueing = NoCue>
struct SerialMachine {
  using Number = N;
  using Memory = StridedMemory<RealOf<N>>;

  CsrFirm<N, Memory> firm;
  Cueing cue = {};

  [[nodiscard]] bool shocked() const { return false; }
  [[nodiscard]] bool recording() const { return false; }

  template <class... Stages>
  void firms() const {
    if constexpr (!(Stages::scales_tangent && ...)) {
      for (auto own = cue.on(firm); own.id < own.layout.firms; ++own.id) run_stages<Stages...>(own);
    }
  }
  void formulas() const { firms<Formulas>(); }

  // A Jacobian wants the slopes at their true size, so the Lyapunov bookkeeping is left out.
  template <class Phase>
  void economy() const {
    if constexpr (!Phase::scales_tangent) Phase::finish(cue.on(whole()), tally_firms<Phase>(cue.on(firm)));
  }
  template <class Phase>
  void update() const {
    Phase::apply(cue.on(whole()));
  }

 private:
  [[nodiscard]] const EconomyView<N, Memory>& whole() const { return firm; }
};

}  // namespace firmnet::kernels
