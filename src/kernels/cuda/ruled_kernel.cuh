// The resident kernel of an economy with rules. The firms and the clerk each follow their own part of the script, in
// one loop, so that the interpreter and each phase are compiled once.
#pragma once

#include "kernels/cuda/resident_kernel.cuh"
#include "kernels/rules/script.hpp"

namespace firmnet::kernels {

template <class N, ResidentKernel Kernel>
struct RuledFirms : Firms<N, Kernel> {
  static constexpr int part = 0;
  Cue cue;

  template <class First, class... Later>
  __device__ __forceinline__ void firms() const {
    mark<First>();
    constexpr bool orders = is_papers(Kernel) && (First::posts_orders || ... || Later::posts_orders);
    constexpr bool always = First::posts_orders;
    this->each_firm([&](const auto& own) __attribute__((always_inline)) {
      const auto cued = cue.on(own);
      run_stages<First, Later...>(cued);
      if constexpr (is_papers(Kernel)) own.take_stocks_of(cued);
      if constexpr (orders) {
        if ((always || cue.has(stage::Order)) && own.plain(Macro::Stop) == 0) own.trim_stocks_and_order();
      }
    });
  }
  __device__ __forceinline__ void formulas() const {}
  __device__ __forceinline__ void make(Routine routine) {
    if (routine != Routine::Formulas) move_firms(*this, routine);
    if (cue.count > 0 && !has_operands(routine)) firms<Formulas>();
  }
};

template <class N, ResidentKernel Kernel>
struct RuledClerk : Clerk<N, Kernel> {
  static constexpr int part = 1;
  Cue cue;

  template <class Phase>
  __device__ __forceinline__ void economy() const {
    this->template tally<Phase>(cue);
  }
  template <class Phase>
  __device__ __forceinline__ void update() const {
    mark<Phase>();
    if (this->lane == 0) Phase::apply(cue.on(this->whole));
  }
  __device__ __forceinline__ void make(Routine routine) {
    // Every lane reads the rows that the first has written, and may still be reading those that it will write.
    __syncwarp();
    move_economy(*this, routine);
  }
};

template <class N, ResidentKernel Kernel>
__device__ __forceinline__ auto with_rules(const Firms<N, Kernel>& role) {
  return RuledFirms<N, Kernel>{role, {}};
}
template <class N, ResidentKernel Kernel>
__device__ __forceinline__ auto with_rules(const Clerk<N, Kernel>& role) {
  return RuledClerk<N, Kernel>{role, {}};
}

template <class Machine>
__device__ __forceinline__ void follow_script(Machine machine, int steps) {
  const ResidentKind& kind = machine.kind;
  const CodeInTables rules = kind.rules;
  int step = 0;
  FIRMNET_KEEP_ROLLED
  for (int next = int(kind.moves[Machine::part]);;) {
    mark<Script>();
    const Group<int> words = *bytes_after<const Group<int>>(&kind, unsigned(next));
    const Move move{Routine(words.of[0] & 0xFFFF), std::uint16_t(words.of[0] >> 16), unsigned(words.of[1]), words.of[2],
                    words.of[3]};
    next += sizeof(Move);
    if (move.meetings > 0) meet();
    FIRMNET_KEEP_ROLLED
    for (int left = move.meetings; left > 1; --left) meet();
    if (move.routine != Routine::End) {
      machine.cue = rules.cue(&kind, move);
      machine.make(move.routine);
      continue;
    }
    if (step == 0) {
      step = next;
    } else {
      record_if_due(machine);
    }
    if (steps-- == 0 || !machine.goes_on()) break;
    next = step;
  }
  machine.leave();
}

template <class N, ResidentKernel Kernel>
__global__ void __launch_bounds__(most_firm_threads(Kernel, Traits<N>::dual) + warp_lanes, 1)
    ruled_resident_kernel(char* memory, const Seat* seats, int steps) {
  keep_resident<N, Kernel>(
      memory, seats, [&](const auto& role) __attribute__((always_inline)) { follow_script(with_rules(role), steps); });
}

}  // namespace firmnet::kernels
