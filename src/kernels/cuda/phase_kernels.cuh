// One kernel a phase across a whole pool. A grid's rows are its tiles.
#pragma once

#include "kernels/cuda/marks.cuh"
#include "kernels/cuda/tiled_firm.cuh"
#include "kernels/machine/stages.hpp"

namespace firmnet::kernels {

// A thread's number as a lane of its tile, and what is left of it.
struct Split {
  int lane, rest;

  __device__ Split(unsigned thread, int shift) : lane(int(thread & ((1U << shift) - 1))), rest(int(thread >> shift)) {}
};

template <class All, class First, class... Later>
__global__ void __launch_bounds__(block_threads, 1) firms_kernel(All all) {
  mark<First>();
  const Seat tile = all.tile(blockIdx.y);
  const auto [lane, firm] = Split(unsigned(global_thread()), all.shift);
  if (firm < all.kind_of(tile).firms && all.is_running(tile, lane))
    run_stages<First, Later...>(all.firm(tile, lane, firm));
}

template <class All, class Phase>
using TallyOf = decltype(Phase::term(std::declval<All>().firm({}, 0, 0)));

// The strands' tallies wait here for their fold, as [tile][entry][strand][lane].
template <class T>
struct Partials {
  typename T::Number* first;
  int shift;

  __device__ Partials(void* all, unsigned tile, int lane, int tile_shift)
      : first(static_cast<typename T::Number*>(all) + (std::size_t(tile) * T::size * strands << tile_shift) + lane),
        shift(tile_shift) {}
  [[nodiscard]] __device__ typename T::Number& at(int entry, int strand) const {
    return first[(entry * strands + strand) << shift];
  }

  // What the strands Half apart from this one come to when they are folded in halves.
  template <int Half = 1>
  [[nodiscard]] __device__ __forceinline__ typename T::Number fold(int entry, int strand = 0) const {
    if constexpr (Half == strands) {
      return at(entry, strand);
    } else {
      return T::combine(entry, fold<2 * Half>(entry, strand), fold<2 * Half>(entry, strand + Half));
    }
  }
};

// A strand must add its terms one by one, but need not compute them so. A block takes 2^column_shift columns, each
// one strand of one member. In a round its threads compute several terms of each column, and then one thread for each
// column and entry adds them in order. The more firms there are, the more threads the host gives a column.
inline constexpr int most_strand_threads = 512;

template <class All, class Phase>
__global__ void __launch_bounds__(most_strand_threads, 1) strands_kernel(All all, void* partials, int column_shift) {
  mark<Phase>();
  using T = TallyOf<All, Phase>;
  auto* const terms = shared_memory<typename T::Number>();  // [entry][thread]
  const Seat tile = all.tile(blockIdx.y);
  const int threads = int(blockDim.x);
  const int depth = threads >> column_shift;
  const auto [column, turn] = Split(threadIdx.x, column_shift);
  const auto [lane, strand] = Split((blockIdx.x << column_shift) + column, all.shift);
  const int firms = all.kind_of(tile).firms;
  const int own_terms = all.is_running(tile, lane) ? (firms - strand + strands - 1) / strands : 0;
  const int entry = turn;
  auto total = T::nothing(entry);
  for (int done = 0; done * strands < firms; done += depth) {
    if (done + turn < own_terms) {
      const T term = Phase::term(all.firm(tile, lane, (done + turn) * strands + strand));
      for (int k = 0; k < T::size; ++k) terms[k * threads + threadIdx.x] = term.entry[k];
    }
    __syncthreads();
    const int computed = entry >= T::size ? 0 : own_terms - done < depth ? own_terms - done : depth;
    for (int k = 0; k < computed; ++k)
      total = T::combine(entry, total, terms[entry * threads + (k << column_shift) + column]);
    __syncthreads();
  }
  if (entry < T::size) Partials<T>(partials, blockIdx.y, lane, all.shift).at(entry, strand) = total;
}

// A thread is a member.
inline constexpr int economy_threads = 64;

template <class All, class Phase>
__global__ void __launch_bounds__(economy_threads, 1) economy_kernel(All all, void* partials, int tile_count) {
  mark<Phase>();
  const auto [lane, index] = Split(unsigned(global_thread()), all.shift);
  if (index >= tile_count || !all.is_running(all.tile(index), lane)) return;
  const auto economy = all.economy(all.tile(index), lane);
  if constexpr (requires { Phase::apply(economy); }) {
    Phase::apply(economy);
  } else {
    const Partials<TallyOf<All, Phase>> own(partials, index, lane, all.shift);
    TallyOf<All, Phase> total;
    FIRMNET_UNROLL
    for (int entry = 0; entry < total.size; ++entry) total.entry[entry] = own.fold(entry);
    Phase::finish(economy, total);
  }
}

// A member that has stopped writes its last record again.
template <class All>
__global__ void record_kernel(All all) {
  mark<Recording>();
  const Seat tile = all.tile(blockIdx.y);
  const TiledKind& kind = all.kind_of(tile);
  const auto [lane, id] = Split(unsigned(global_thread()), all.shift);
  const std::size_t first_record = all.seats[(blockIdx.y << all.shift) + lane].records;
  if (first_record == Seat::no_records || id >= kind.firms) return;
  const auto firm = all.firm(tile, lane, id);
  auto* const records = bytes_after<typename All::Real>(all.memory, first_record);
  auto* const record = due_record(firm, kind.recording, kind.firms, records);
  if (record == nullptr) return;
  const int* const rows = bytes_after<const int>(&kind, kind.recorded);
  const int aggregates = kind.recording.aggregates;
  for (int k = id; k < aggregates; k += kind.firms) record[k] = firm.planes.values.load(rows[k]);
  for (int k = 0; k < kind.recording.series; ++k)
    record[aggregates + k * kind.firms + id] = firm.planes.values.load(rows[aggregates + k] + id);
}

}  // namespace firmnet::kernels
