// The step of an economy with rules. It is compiled as kernel_set.cpp is.
#include "kernels/cpu/ruled_kernels.hpp"

#include "kernels/cpu/draws.hpp"
#include "kernels/cpu/strip_machine.hpp"
#include "kernels/cpu/tile_machine.hpp"
#include "kernels/rules/script.hpp"

namespace firmnet::kernels::FIRMNET_ISA {
namespace {

// Only the routines that walk links gain much from knowing the paper's shape, so only they are compiled again for it.
template <class General, class Papers>
struct Specialised : General {
  Papers papers;
  bool is_papers;

  template <class First, class... Later>
  void firms() const {
    if constexpr (First::is_heavy) {
      if (is_papers) return papers.template firms<First, Later...>();
    }
    General::template firms<First, Later...>();
  }
};

template <template <class, bool, class> class Machine, class N, bool Specialises>
auto stepper() {
  using General = Machine<N, false, Cue>;
  using Papers = Machine<N, Specialises, Cue>;
  using Block = typename General::Block;
  static constexpr auto run = [](const Block& block, const Move* moves) __attribute__((noinline)) {
    const bool is_papers = Specialises && block.shape.is_papers_but_for_rules();
    follow(moves, [&](const Move& move) {
      const Cue cue = block.script.cue(move);
      return Specialised<General, Papers>{General(block, cue), Papers(block, cue), is_papers};
    });
  };
  return Stepper<Block>{lanes_of<PlainOf<N>>, [](const Block& block) { run(block, block.script.prepare); },
                        [](const Block& block) { run(block, block.script.step); }, false};
}

template <class N>
Steppers<RealOf<N>> steppers() {
  constexpr bool is_wide = worth_specialising<N> && !is_quick_build;
  Steppers<RealOf<N>> made{{}, {}, stepper<StripMachine, N, is_wide>()};
  if constexpr (!is_quick_build) made.tile = stepper<TileMachine, N, false>();
  if constexpr (is_wide) made.twin_tile = stepper<TileMachine, Twin<RealOf<N>>, true>();
  return made;
}

}  // namespace

Kernels ruled_kernels() { return {steppers<Pack<double>>(), steppers<Pack<float>>(), steppers<Dual<Pack<double>>>()}; }

}  // namespace firmnet::kernels::FIRMNET_ISA
