// A block keeps one economy in shared memory for many steps. A thread is a firm, except in the last warp, the
// clerk, which does the tallies. Both run the same list of phases, and each waits out the other's.
#pragma once

#include "kernels/cuda/general_firm.cuh"
#include "kernels/cuda/marks.cuh"
#include "kernels/cuda/papers_firm.cuh"
#include "kernels/cuda/warp_fold.cuh"
#include "kernels/machine/stages.hpp"

namespace firmnet::kernels {

// The two roles reach a barrier at different places in the code, which __syncthreads does not allow.
__device__ __forceinline__ void meet() { __barrier_sync(0); }

template <class N>
struct Crew {
  using Number = N;
  using Real = RealOf<N>;

  ResidentEconomy<N> whole;
  const ResidentKind& kind;

  [[nodiscard]] __device__ bool shocked() const { return whole.shape.shocked(); }
  [[nodiscard]] __device__ bool recording() const { return whole.shape.recording; }
};

// A ninth warp would leave each thread 168 registers, which is too few for buffers with slopes.
template <class N>
constexpr FIRMNET_INLINE int firm_threads(ResidentKernel kernel) {
  return Traits<N>::dual && kernel == ResidentKernel::Buffered ? most_firm_threads - warp_lanes : most_firm_threads;
}

template <class Firm, int Threads, class N = typename Firm::Number>
class Firms : public Crew<N> {
 public:
  __device__ explicit Firms(const Crew<N>& crew)
      : Crew<N>(crew), is_firm_(int(threadIdx.x) < crew.whole.firms), first_(firm(is_firm_ ? int(threadIdx.x) : 0)) {}

  template <class First, class... Later>
  __device__ __forceinline__ void firms() const {
    mark<First>();
    each_firm([](const Firm& own) { run_stages<First, Later...>(own); });
    meet();
  }
  template <class Phase>
  __device__ __forceinline__ void economy() const {
    if constexpr (!Phase::runs_beside_firms) update<Phase>();
  }
  template <class Phase>
  __device__ __forceinline__ void update() const {
    mark<Phase>();
    if constexpr (Firm::Form::is_papers && Phase::ends_step) {
      if (is_firm_ && this->whole.plain(Macro::Stop) == 0) first_.trim_stocks_and_order();
    }
    meet();
  }

  __device__ void leave() const {
    if constexpr (Firm::Form::is_papers) each_firm([](const Firm& own) { own.put_stocks_back(); });
  }

  __device__ void record(RealOf<N>* record) const {
    each_firm([&](const Firm& own) {
      FIRMNET_KEEP_ROLLED
      for (int k = 0; k < this->kind.recording.series_count; ++k)
        record[aggregate_count + k * own.firms + own.id] = own.record[this->kind.recorded[aggregate_count + k]].plain();
    });
  }

 private:
  [[nodiscard]] __device__ __forceinline__ Firm firm(int id) const { return {this->whole, id, this->kind}; }

  // A thread nearly always has one firm, which stays in its registers.
  template <class Visit>
  __device__ __forceinline__ void each_firm(const Visit& visit) const {
    if (!is_firm_) return;
    if constexpr (Firm::Form::is_papers) {
      visit(first_);
    } else {
      FIRMNET_KEEP_ROLLED
      for (Firm own = first_;; own = firm(own.id + Threads)) {
        visit(own);
        if (own.id >= this->whole.firms - Threads) break;
      }
    }
  }

  bool is_firm_;
  Firm first_;
};

template <class N, class Form>
struct Clerk : Crew<N> {
  int lane = int(threadIdx.x % warp_lanes);

  template <class First, class... Later>
  __device__ __forceinline__ void firms() const {
    if constexpr (!First::runs_beside_tally) mark<First>();
    meet();
  }

  template <class Phase>
  __device__ __forceinline__ void economy() const {
    mark<Phase>();
    using Record = ResidentRecord<N, Form>;
    auto tally = decltype(Phase::term(std::declval<Record>()))::empty();
    FIRMNET_KEEP_ROLLED
    for (int firm = lane; firm < this->whole.firms; firm += strands)
      tally.absorb(Phase::term(Record(this->whole, firm)));
    fold_warp(tally, lane);
    if (lane == 0) Phase::finish(this->whole, tally);
    if constexpr (!Phase::runs_beside_firms) meet();
  }

  template <class Phase>
  __device__ __forceinline__ void update() const {
    mark<Phase>();
    if (lane == 0) Phase::apply(this->whole);
    meet();
  }

  __device__ void leave() const {}

  __device__ void record(RealOf<N>* record) const {
    if (lane < aggregate_count) record[lane] = this->whole.cells[this->kind.recorded[lane]].plain();
  }
};

template <class Machine>
__device__ __forceinline__ void run_steps(const Machine& machine, typename Machine::Real* records, int steps) {
  prepare(machine);
  FIRMNET_KEEP_ROLLED
  for (; steps > 0 && machine.whole.plain(Macro::Running) != 0; --steps) {
    step(machine);
    if (!machine.recording()) continue;
    mark<Recording>();
    if (auto* record = due_record(machine.whole, machine.kind.recording, machine.whole.firms, records))
      machine.record(record);
  }
  machine.leave();
  meet();
}

// Two blocks of the most threads leave 96 registers, with which an A100 holds four blocks of 100 firms.
template <class N, ResidentKernel Kernel>
__global__ void __launch_bounds__(firm_threads<N>(Kernel) + warp_lanes, is_large(Kernel) ? 1 : 2)
    resident_kernel(char* memory, const Seat* seats, int steps) {
  using Firm = std::conditional_t<Kernel == ResidentKernel::Papers, PapersFirm<N>, GeneralFirm<N>>;
  const Seat seat = seats[blockIdx.x];
  const ResidentKind& kind = *bytes_after<const ResidentKind>(memory, seat.kind);
  auto* const records = bytes_after<RealOf<N>>(memory, seat.records);
  auto* const shared = shared_memory<Group<int>>();
  auto* const stored = bytes_after<Group<int>>(memory, seat.start);
  const int units = kind.bytes / unit_bytes;
  FIRMNET_KEEP_ROLLED
  for (int unit = int(threadIdx.x); unit < units; unit += int(blockDim.x)) shared[unit] = stored[unit];
  meet();
  auto* const cells = shared_memory<Cell<N>>();
  const Crew<N> crew{{cells, known_to(Kernel, kind.shape), kind.firms, cells + kind.shocks}, kind};
  if (threadIdx.x + warp_lanes < blockDim.x) {
    run_steps(Firms<Firm, firm_threads<N>(Kernel)>(crew), records, steps);
  } else {
    run_steps(Clerk<N, typename Firm::Form>{crew}, records, steps);
  }
  FIRMNET_KEEP_ROLLED
  for (int unit = int(threadIdx.x); unit < units; unit += int(blockDim.x)) stored[unit] = shared[unit];
}

}  // namespace firmnet::kernels
