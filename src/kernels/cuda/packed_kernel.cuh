// A block is one warp, which keeps several small economies in shared memory. Each has a run of lanes, one for every
// firm, of which the first also updates the economy. All lanes go through every phase together, so that no barrier or
// shuffle is in a branch.
#pragma once

#include "kernels/cuda/resident_crew.cuh"
#include "kernels/cuda/warp_fold.cuh"

namespace firmnet::kernels {

struct Packing {
  int economies, lanes, bytes;  // a block's, and each of those's
  int seats;                    // of the launch
};

template <class N, ResidentKernel Kernel>
class PackedCrew : public Crew<N, Kernel, true> {
 public:
  using Base = Crew<N, Kernel, true>;
  using Firm = typename Base::Firm;

  __device__ PackedCrew(const Base& crew, bool has_seat, int place, int lanes)
      : Base(crew),
        has_seat_(has_seat),
        runs_(has_seat),
        is_firm_(place < crew.whole.firms),
        place_(place),
        lanes_(lanes),
        first_half_(first_half_of(lanes)),
        is_recording_(any([&] { return crew.whole.shape.recording; })),
        own_(crew.whole, is_firm_ ? place : 0, crew.kind) {}

  [[nodiscard]] __device__ bool recording() const { return is_recording_; }
  [[nodiscard]] __device__ __forceinline__ bool goes_on() {
    runs_ = runs_ && this->whole.plain(Macro::Running) != 0;
    return __any_sync(whole_warp, runs_) != 0;
  }
  // The paper's economy has no shocks and no records, and the compiler would not see that through a vote.
  template <class Condition>
  [[nodiscard]] __device__ __forceinline__ bool any(const Condition& holds) const {
    return Kernel != ResidentKernel::Papers && __any_sync(whole_warp, runs_ && holds()) != 0;
  }

  template <class First, class... Later>
  __device__ __forceinline__ void firms() const {
    mark<First>();
    if (runs_ && is_firm_) run_stages<First, Later...>(own_);
    __syncwarp();
  }

  template <class Phase>
  __device__ __forceinline__ void economy() const {
    mark<Phase>();
    auto tally = decltype(Phase::term(own_))::empty();
    if (runs_ && is_firm_) {
      tally = Phase::term(own_);
      this->template meanwhile<Phase>(own_);
    }
    fold_run(tally, lanes_ - place_, first_half_);
    if (runs_ && place_ == 0) Phase::finish(this->whole, tally);
    __syncwarp();
  }

  template <class Phase>
  __device__ __forceinline__ void update() const {
    mark<Phase>();
    if (runs_ && place_ == 0) Phase::apply(this->whole);
    __syncwarp();
  }

  __device__ void leave() const {
    if constexpr (is_papers(Kernel)) {
      if (has_seat_ && is_firm_) own_.put_stocks_back();
    }
    __syncwarp();
  }

  template <class Due>
  __device__ __forceinline__ void record(const Due& due) const {
    auto* const record = runs_ ? due() : nullptr;
    if (record == nullptr) return;
    this->record_aggregates(record, place_, lanes_);
    if (is_firm_) this->record_series(record, own_);
  }

 private:
  static __device__ int first_half_of(int lanes) { return lanes > 8 ? 8 : lanes > 4 ? 4 : 2; }

  bool has_seat_, runs_, is_firm_;
  int place_, lanes_, first_half_;
  bool is_recording_;
  Firm own_;
};

template <class N, ResidentKernel Kernel>
__global__ void __launch_bounds__(warp_lanes, 12)
    packed_resident_kernel(char* memory, const Seat* seats, int steps, Packing packing) {
  const int first_seat = int(blockIdx.x) * packing.economies;
  const int run = int(threadIdx.x) / packing.lanes;
  const int place = int(threadIdx.x) - run * packing.lanes;
  // Lanes with no economy look on at the first.
  const bool has_seat = run < packing.economies && first_seat + run < packing.seats;
  const int own = has_seat ? run : 0;
  const Crew<N, Kernel, true> crew(memory, Seat(seats[first_seat + own]),
                                   bytes_after<Cell<N>>(shared_memory<Cell<N>>(), own * packing.bytes));
  if (has_seat) crew.template move<true>(place, packing.lanes);
  __syncwarp();
  const PackedCrew<N, Kernel> machine(crew, has_seat, place, packing.lanes);
  __syncwarp();
  run_steps(machine, steps);
  if (has_seat) crew.template move<false>(place, packing.lanes);
}

}  // namespace firmnet::kernels
