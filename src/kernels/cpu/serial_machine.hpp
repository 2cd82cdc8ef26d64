// Runs the phases one firm at a time, for Jacobians.
#pragma once

#include <type_traits>

#include "kernels/cpu/csr_firm.hpp"
#include "kernels/machine/stages.hpp"
#include "kernels/model/step.hpp"

namespace firmnet::kernels {

template <class N>
struct SerialMachine {
  using Number = N;
  using Memory = StridedMemory<RealOf<N>>;

  CsrFirm<N, Memory> firm;

  [[nodiscard]] bool shocked() const { return false; }
  [[nodiscard]] bool recording() const { return false; }

  template <class... Stages>
  void firms() {
    if constexpr (!(Stages::scales_tangent && ...)) {
      for (firm.id = 0; firm.id < firm.layout.firms; ++firm.id) run_stages<Stages...>(firm);
    }
  }

  // A Jacobian wants the slopes at their true size, so the Lyapunov bookkeeping is left out.
  template <class Phase>
  void economy() {
    if constexpr (!Phase::scales_tangent) Phase::finish(whole(), tally_firms<Phase>(firm));
  }
  template <class Phase>
  void update() {
    Phase::apply(whole());
  }

 private:
  [[nodiscard]] const EconomyView<N, Memory>& whole() const { return firm; }
};

}  // namespace firmnet::kernels
