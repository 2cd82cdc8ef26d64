// What the resident kernels have in common: an economy's way into shared memory and back, and the loop of its steps.
#pragma once

#include "kernels/cuda/general_firm.cuh"
#include "kernels/cuda/marks.cuh"
#include "kernels/cuda/papers_firm.cuh"
#include "kernels/machine/stages.hpp"

namespace firmnet::kernels {

template <class N, ResidentKernel Kernel, bool Packed>
struct Crew {
  using Number = N;
  using Real = RealOf<N>;
  static constexpr bool stocks_outside = keeps_stocks_outside(Kernel, Packed);
  using Firm = std::conditional_t<is_papers(Kernel), PapersFirm<N, Kernel == ResidentKernel::ShockedPapers>,
                                  GeneralFirm<N, stocks_outside>>;

  const ResidentKind& kind;
  ResidentEconomy<N> whole;
  Real* records;
  bool has_shocks;  // in the step that is under way

  __device__ __forceinline__ Crew(char* memory, const Seat& seat, Cell<N>* cells)
      : kind(*bytes_after<const ResidentKind>(memory, seat.kind)),
        whole{cells, known_to(Kernel, Traits<N>::dual, kind.shape), kind.firms, nullptr,
              bytes_after<Cell<N>>(memory, seat.start)},
        records(bytes_after<Real>(memory, seat.records)),
        has_shocks(whole.shape.shocked()) {
    whole.shocks = (keeps_extras_outside(Kernel, Packed) ? whole.stored : cells) + kind.shocks;
  }

  [[nodiscard]] __device__ bool shocked() const { return has_shocks; }

  // By `threads` threads, of which this is one.
  template <bool Inwards>
  __device__ __forceinline__ void move(int thread, int threads) const {
    auto* const to = reinterpret_cast<Group<int>*>(Inwards ? whole.cells : whole.stored);
    const auto* const from = reinterpret_cast<const Group<int>*>(Inwards ? whole.stored : whole.cells);
    const int units = kind.bytes / unit_bytes;
    FIRMNET_KEEP_ROLLED
    for (int unit = thread; unit < units; unit += threads) to[unit] = from[unit];
  }

  // By `threads` threads, of which this is one.
  __device__ __forceinline__ void record_aggregates(Real* record, int thread, int threads) const {
    const Place* const places = bytes_after<const Place>(&kind, kind.recorded);
    FIRMNET_KEEP_ROLLED
    for (int k = thread; k < kind.recording.aggregates; k += threads) record[k] = value_of(whole[places[k]]);
  }
  __device__ __forceinline__ void record_series(Real* record, const Firm& own) const {
    const int aggregates = kind.recording.aggregates;
    const Place* const places = bytes_after<const Place>(&kind, kind.recorded) + aggregates;
    FIRMNET_KEEP_ROLLED
    for (int k = 0; k < kind.recording.series; ++k)
      record[aggregates + k * own.firms + own.id] = value_of(own[places[k]]);
  }

  // What a firm does while the economy's phase runs.
  template <class Phase>
  __device__ __forceinline__ void meanwhile(const Firm& own) const {
    if constexpr (is_papers(Kernel) && Phase::ends_step) {
      if (whole.plain(Macro::Stop) == 0) own.trim_stocks_and_order();
    }
  }
};

template <class Machine>
__device__ __forceinline__ void record_if_due(const Machine& machine) {
  if (!machine.recording()) return;
  mark<Recording>();
  machine.record(
      [&] { return due_record(machine.whole, machine.kind.recording, machine.whole.firms, machine.records); });
}

// machine.any(condition) is whether it holds for a running economy of the block.
template <class Machine>
__device__ __forceinline__ void run_steps(Machine machine, int steps) {
  const auto& whole = machine.whole;
  const bool is_shocked = machine.has_shocks = machine.any([&] { return whole.shape.shocked(); });
  prepare(machine);
  FIRMNET_KEEP_ROLLED
  for (; steps > 0 && machine.goes_on(); --steps) {
    machine.has_shocks = is_shocked && machine.any([&] { return FindCalm::next_step_has_shocks(whole); });
    step(machine);
    if (machine.has_shocks && machine.any([&] { return FindCalm::applies_to(whole.shape); }))
      machine.template economy<FindCalm>();
    record_if_due(machine);
  }
  machine.leave();
}

}  // namespace firmnet::kernels
