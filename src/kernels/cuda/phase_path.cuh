// One kernel a phase across the whole chunk, replayed as a graph. It takes economies of any size.
//
// Live members are interleaved, row by row, and neighbouring threads hold the same firm of neighbouring
// members: on a shared network every access is coalesced.
#pragma once

#include <optional>

#include "kernels/cuda/chunk.cuh"
#include "kernels/model/step.hpp"

namespace firmnet::kernels {

template <class N>
struct Workspace {
  using Real = RealOf<N>;
  using Memory = StridedMemory<Real>;

  ChunkView<Real> chunk;
  Real* data;  // [plane][row][live member]
  int rows;

  [[nodiscard]] __device__ Memory memory(int slot, int plane = 0) const {
    return {data + std::size_t(plane) * rows * chunk.live_count + slot, std::size_t(chunk.live_count)};
  }
  [[nodiscard]] __device__ bool running(int slot) const { return memory(slot).load(int(Macro::Running)) != 0; }
  [[nodiscard]] __device__ const Kind<Real>& kind(int slot) const {
    return chunk.kinds[chunk.kind_of[chunk.live[slot]]];
  }
  [[nodiscard]] __device__ CsrFirm<N, Memory> firm(int slot, int index) const {
    const Kind<Real>& own = kind(slot);
    return {{{{memory(slot), memory(slot, chunk.planes - 1)}, own.layout, own.shape}, index}, own.links};
  }
};

template <class N>
__global__ void interleave_kernel(Workspace<N> work, bool inwards) {
  const int slot = int(global_thread() % work.chunk.live_count);
  const std::size_t row = global_thread() / work.chunk.live_count;
  if (row >= std::size_t(work.chunk.kept)) return;
  for (int plane = 0; plane < work.chunk.planes; ++plane) {
    auto& stored = work.chunk.stored(work.chunk.live[slot], plane)[row];
    if (inwards) {
      work.memory(slot, plane).store(int(row), stored);
    } else {
      stored = work.memory(slot, plane).load(int(row));
    }
  }
}

template <class N, class... Stages>
__global__ void __launch_bounds__(block_threads, 1) firms_kernel(Workspace<N> work) {
  const int slot = int(global_thread() % work.chunk.live_count);
  const auto firm = work.firm(slot, int(global_thread() / work.chunk.live_count));
  if (firm.id < firm.layout.firms && work.running(slot)) run_stages<Stages...>(firm);
}

inline constexpr int members_a_block = block_threads / strands;

template <class N, class Phase>
using TallyOf = decltype(Phase::term(std::declval<CsrFirm<N, StridedMemory<RealOf<N>>>>()));

template <class N, class Phase>
__global__ void __launch_bounds__(block_threads, 1) economy_kernel(Workspace<N> work) {
  auto* partial = shared_memory<TallyOf<N, Phase>>();
  const int thread = int(threadIdx.x);
  const int strand = thread / members_a_block;
  const int slot = int(blockIdx.x) * members_a_block + thread % members_a_block;
  const bool active = slot < work.chunk.live_count && work.running(slot);
  if (active) partial[thread] = tally_strand<Phase>(work.firm(slot, 0), strand);
  for (int half = strands / 2; half > 0; half /= 2) {
    __syncthreads();
    if (active && strand < half) partial[thread].absorb(partial[thread + half * members_a_block]);
  }
  if (active && strand == 0) {
    const EconomyView<N, StridedMemory<RealOf<N>>> economy = work.firm(slot, 0);
    Phase::finish(economy, partial[thread]);
  }
}

template <class N>
__global__ void record_kernel(Workspace<N> work, int firms) {
  const int slot = int(global_thread() % work.chunk.live_count);
  const int first = int(global_thread() / work.chunk.live_count);
  if (first < firms) work.chunk.record(work.chunk.live[slot], work.memory(slot), first, firms);
}

template <class N>
class PhasePath {
 public:
  using Number = N;
  using Real = RealOf<N>;

  PhasePath(Chunk<Real>& chunk, const Stream& stream)
      : chunk_(chunk),
        extent_(chunk.extent()),
        stream_(stream),
        data_(std::size_t(extent_.planes) * extent_.rows * chunk.live_count()) {}

  // Advances every live member by about `steps` steps, with no host round trip between them.
  void advance(int steps) {
    constexpr int steps_a_graph = 8;
    if (work_.chunk.live_count != chunk_.live_count()) {
      work_ = {chunk_.view(), raw(data_), extent_.rows};
      graph_.emplace(stream_, [&] {
        for (int k = 0; k < steps_a_graph; ++k) {
          step(*this);
          if (recording()) launch(record_kernel<N>, extent_.firms, extent_.firms);
        }
      });
    }
    launch(interleave_kernel<N>, extent_.kept, true);
    prepare(*this);
    for (int done = 0; done < steps; done += steps_a_graph) graph_->replay(stream_);
    launch(interleave_kernel<N>, extent_.kept, false);
  }

  [[nodiscard]] bool shocked() const { return extent_.shocked; }
  [[nodiscard]] bool recording() const { return extent_.recording; }
  template <class... Stages>
  void firms() const {
    launch(firms_kernel<N, Stages...>, extent_.firms);
  }
  template <class Phase>
  void economy() const {
    stream_.launch(economy_kernel<N, Phase>, blocks_for(std::size_t(work_.chunk.live_count) * strands), block_threads,
                   block_threads * sizeof(TallyOf<N, Phase>), work_);
  }

 private:
  template <class Kernel, class... Arguments>
  void launch(Kernel kernel, int threads_a_member, Arguments... arguments) const {
    stream_.launch(kernel, blocks_for(std::size_t(threads_a_member) * work_.chunk.live_count), block_threads, 0, work_,
                   arguments...);
  }

  Chunk<Real>& chunk_;
  Extent extent_;
  const Stream& stream_;
  DeviceVector<Real> data_;
  Workspace<N> work_{};
  std::optional<LaunchGraph> graph_;
};

}  // namespace firmnet::kernels
