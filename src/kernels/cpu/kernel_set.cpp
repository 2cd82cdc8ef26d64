// Compiled once for each instruction set. It must instantiate nothing from the standard library, whose
// inline functions the linker would share with code for older processors.
#include "kernels/cpu/kernel_set.hpp"

#include "kernels/cpu/draws.hpp"
#include "kernels/cpu/ruled_kernels.hpp"
#include "kernels/cpu/strip_machine.hpp"
#include "kernels/cpu/tile_machine.hpp"
#include "kernels/cpu/twin.hpp"
#include "kernels/model/step.hpp"

namespace firmnet::kernels::FIRMNET_ISA {
namespace {

template <template <class, bool, class = NoCue> class Machine, class N, bool OnlyPapers = false>
auto stepper() {
  using Block = typename Machine<N, false>::Block;
  return Stepper<Block>{lanes_of<PlainOf<N>>,
                        [](const Block& block) {
                          Machine<N, OnlyPapers> machine(block);
                          prepare(machine);
                        },
                        [](const Block& block) {
                          if constexpr (worth_specialising<N> && !is_quick_build) {
                            Machine<N, true> machine(block);
                            if (block.shape.is_papers()) return step(machine);
                          }
                          Machine<N, OnlyPapers> machine(block);
                          step(machine);
                        },
                        OnlyPapers};
}

template <class N>
Steppers<RealOf<N>> steppers() {
  Steppers<RealOf<N>> made{{}, {}, stepper<StripMachine, N>()};
  if constexpr (!is_quick_build) made.tile = stepper<TileMachine, N>();
  if constexpr (worth_specialising<N>) made.twin_tile = stepper<TileMachine, Twin<RealOf<N>>, is_quick_build>();
  return made;
}

double saturate_arithmetic(long rounds) {
  using P = Pack<double>;
  constexpr int chains = 12;
  P chain[chains];
  for (int k = 0; k < chains; ++k) chain[k] = P(k);
  for (long round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
    for (P& x : chain) x = fma(x, P(0.5), P(0.25));
  }
  P total(0);
  for (const P& x : chain) total = total + x;
  // Every chain converges to 1/2; using the total keeps the loop from being dropped.
  return 4 * lane_of(total, 0) * double(rounds) * P::lanes;
}

}  // namespace

KernelSet kernel_set() {
  return {FIRMNET_ISA_NAME,
          vector_bytes,
          {steppers<Pack<double>>(), steppers<Pack<float>>(), steppers<Dual<Pack<double>>>()},
          ruled_kernels(),
          saturate_arithmetic};
}

}  // namespace firmnet::kernels::FIRMNET_ISA
