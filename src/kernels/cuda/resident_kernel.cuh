// A block keeps one economy in shared memory for many steps. A thread is a firm, except in the last warp, the
// clerk, which does the tallies. Both run the same list of phases, and each waits out the other's.
#pragma once

#include "kernels/cuda/resident_crew.cuh"
#include "kernels/cuda/warp_fold.cuh"

namespace firmnet::kernels {

// The two roles reach a barrier at different places in the code, which __syncthreads does not allow.
__device__ __forceinline__ void meet() { __barrier_sync(0); }

template <class N, ResidentKernel Kernel>
struct BlockCrew : Crew<N, Kernel, false> {
  using Crew<N, Kernel, false>::Crew;

  [[nodiscard]] __device__ bool recording() const { return this->whole.shape.recording; }
  [[nodiscard]] __device__ bool goes_on() const { return this->whole.plain(Macro::Running) != 0; }
  template <class Condition>
  [[nodiscard]] __device__ __forceinline__ bool any(const Condition& holds) const {
    return holds();
  }
};

template <class N, ResidentKernel Kernel>
class Firms : public BlockCrew<N, Kernel> {
 public:
  using Firm = typename BlockCrew<N, Kernel>::Firm;

  __device__ explicit Firms(const BlockCrew<N, Kernel>& crew)
      : BlockCrew<N, Kernel>(crew),
        is_firm_(int(threadIdx.x) < crew.whole.firms),
        first_(firm(is_firm_ ? int(threadIdx.x) : 0)) {}

  template <class First, class... Later>
  __device__ __forceinline__ void firms() const {
    mark<First>();
    // A call would put the firm in local memory, and hide what is known of its shape.
    each_firm([](const Firm& own) __attribute__((always_inline)) { run_stages<First, Later...>(own); });
    meet();
  }
  template <class Phase>
  __device__ __forceinline__ void economy() const {
    if constexpr (!Phase::runs_beside_firms) update<Phase>();
  }
  template <class Phase>
  __device__ __forceinline__ void update() const {
    mark<Phase>();
    if (is_firm_) this->template meanwhile<Phase>(first_);
    meet();
  }

  __device__ void leave() const {
    if constexpr (is_papers(Kernel)) each_firm([](const Firm& own) { own.put_stocks_back(); });
    meet();
  }

  template <class Due>
  __device__ __forceinline__ void record(const Due& due) const {
    if (auto* const record = due()) each_firm([&](const Firm& own) { this->record_series(record, own); });
  }

 protected:
  static constexpr int threads = most_firm_threads(Kernel, Traits<N>::dual);

  [[nodiscard]] __device__ __forceinline__ Firm firm(int id) const { return {this->whole, id, this->kind}; }

  // A thread nearly always has one firm, which stays in its registers.
  template <class Visit>
  __device__ __forceinline__ void each_firm(const Visit& visit) const {
    if (!is_firm_) return;
    if constexpr (is_papers(Kernel)) {
      visit(first_);
    } else {
      FIRMNET_KEEP_ROLLED
      for (Firm own = first_;; own = firm(own.id + threads)) {
        visit(own);
        if (own.id >= this->whole.firms - threads) break;
      }
    }
  }

  bool is_firm_;
  Firm first_;
};

template <class N, ResidentKernel Kernel>
struct Clerk : BlockCrew<N, Kernel> {
  int lane = int(threadIdx.x % warp_lanes);

  template <class First, class... Later>
  __device__ __forceinline__ void firms() const {
    if constexpr (!First::runs_beside_tally) mark<First>();
    meet();
  }

  template <class Phase>
  __device__ __forceinline__ void economy() const {
    tally<Phase>(NoCue());
    if constexpr (!Phase::runs_beside_firms) meet();
  }

  template <class Phase, class Cueing>
  __device__ __forceinline__ void tally(const Cueing& cue) const {
    mark<Phase>();
    using Record = ResidentRecord<N, typename Clerk::Firm::Form>;
    auto total = decltype(Phase::term(cue.on(std::declval<Record>())))::empty();
    FIRMNET_KEEP_ROLLED
    for (int firm = lane; firm < this->whole.firms; firm += strands)
      total.absorb(Phase::term(cue.on(Record(this->whole, firm))));
    fold_warp(total, lane);
    if (lane == 0) Phase::finish(cue.on(this->whole), total);
  }

  template <class Phase>
  __device__ __forceinline__ void update() const {
    mark<Phase>();
    if (lane == 0) Phase::apply(this->whole);
    meet();
  }

  __device__ void leave() const { meet(); }

  template <class Due>
  __device__ __forceinline__ void record(const Due& due) const {
    if (auto* const record = due()) this->record_aggregates(record, lane, warp_lanes);
  }
};

// run(role) takes the steps.
template <class N, ResidentKernel Kernel, class Run>
__device__ __forceinline__ void keep_resident(char* memory, const Seat* seats, const Run& run) {
  const BlockCrew<N, Kernel> crew(memory, Seat(seats[blockIdx.x]), shared_memory<Cell<N>>());
  crew.template move<true>(int(threadIdx.x), int(blockDim.x));
  meet();
  if (threadIdx.x + warp_lanes < blockDim.x) {
    run(Firms<N, Kernel>(crew));
  } else {
    run(Clerk<N, Kernel>{crew});
  }
  // Reading the seat again spares the steps some registers.
  BlockCrew<N, Kernel>(memory, Seat(seats[blockIdx.x]), shared_memory<Cell<N>>())
      .template move<false>(int(threadIdx.x), int(blockDim.x));
}

template <class N, ResidentKernel Kernel>
__global__ void __launch_bounds__(most_firm_threads(Kernel, Traits<N>::dual) + warp_lanes, 1)
    resident_kernel(char* memory, const Seat* seats, int steps) {
  keep_resident<N, Kernel>(
      memory, seats, [&](const auto& role) __attribute__((always_inline)) { run_steps(role, steps); });
}

}  // namespace firmnet::kernels
