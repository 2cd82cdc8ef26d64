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
    this->each_firm([&](const auto& own) __attribute__((always_inline)) { run_stages<First, Later...>(cue.on(own)); });
  }
  __device__ __forceinline__ void formulas() const { firms<Formulas>(); }
  __device__ __forceinline__ void make(Routine routine) { move_firms(*this, routine); }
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
  const Move* step = nullptr;
  FIRMNET_KEEP_ROLLED
  for (const Move* next = bytes_after<const Move>(&kind, kind.moves[Machine::part]);;) {
    mark<Script>();
    const Move move = *next++;
    FIRMNET_KEEP_ROLLED
    for (int left = move.meetings; left > 0; --left) meet();
    if (move.routine != Routine::End) {
      machine.cue = rules.cue(&kind, move);
      machine.make(move.routine);
      continue;
    }
    if (step == nullptr) {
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
  keep_resident<N, Kernel>(memory, seats, [&](const auto& role) __attribute__((always_inline)) {
    follow_script(with_rules(role), steps);
  });
}

}  // namespace firmnet::kernels
