// A block keeps one economy in shared memory for many steps, a thread a firm, and then takes the next.
#pragma once

#include "kernels/cuda/chunk.cuh"
#include "kernels/cuda/module.hpp"
#include "kernels/model/step.hpp"

namespace firmnet::kernels {

template <class Real>
struct SharedRows {
  Real* data;

  [[nodiscard]] FIRMNET_INLINE SharedRows from(int row) const { return {data + row}; }
  [[nodiscard]] FIRMNET_INLINE SharedRows past(int row, Index partner) const { return {data + row + partner}; }
  [[nodiscard]] FIRMNET_INLINE Real load(Index row) const { return data[row]; }
  [[nodiscard]] FIRMNET_INLINE Real shared(int row) const { return data[row]; }
  FIRMNET_INLINE void store(Index row, Real value) const { data[row] = value; }
};

template <std::floating_point Real>
__device__ Real from_higher_lane(Real x, int distance) {
  return __shfl_down_sync(0xFFFFFFFFU, x, distance);
}
template <class Real>
__device__ Dual<Real> from_higher_lane(Dual<Real> x, int distance) {
  return {from_higher_lane(x.value, distance), from_higher_lane(x.slope, distance)};
}

template <class N>
struct BlockMachine {
  using Number = N;
  using Memory = SharedRows<RealOf<N>>;

  CsrFirm<N, Memory> firm;

  [[nodiscard]] __device__ bool shocked() const { return firm.shape.shocked(); }
  [[nodiscard]] __device__ bool recording() const { return firm.shape.recording; }

  template <class... Stages>
  __device__ __forceinline__ void firms() {
    for (firm.id = int(threadIdx.x); firm.id < firm.layout.firms; firm.id += int(blockDim.x)) {
      run_stages<Stages...>(firm);
    }
    __syncthreads();
  }

  // The first warp holds the strands. A shuffle orders no memory, so __syncwarp keeps the update behind
  // the other lanes' reads.
  template <class Phase>
  __device__ __forceinline__ void economy() {
    if (threadIdx.x < strands) {
      auto tally = tally_strand<Phase>(firm, int(threadIdx.x));
      for (int half = strands / 2; half > 0; half /= 2) {
        auto higher = tally;
        for (auto& entry : higher.entry) entry = from_higher_lane(entry, half);
        tally.absorb(higher);
      }
      __syncwarp();
      if (threadIdx.x == 0) Phase::finish(static_cast<const EconomyView<N, Memory>&>(firm), tally);
    }
    __syncthreads();
  }
};

// Shared memory is the block's ticket, then the values, then any slopes.
inline constexpr int ticket_bytes = 8;

template <class N>
__global__ void __launch_bounds__(block_threads, 1)
    resident_kernel(ChunkView<RealOf<N>> chunk, int* next_ticket, int steps) {
  using Real = RealOf<N>;
  int* const ticket = shared_memory<int>();
  Real* const rows = shared_memory<Real>() + ticket_bytes / sizeof(Real);
  const int thread = int(threadIdx.x);
  const int threads = int(blockDim.x);
  while (true) {
    if (thread == 0) *ticket = atomicAdd(next_ticket, 1);
    __syncthreads();
    if (*ticket >= chunk.live_count) return;
    const int member = chunk.live[*ticket];
    const Kind<Real>& kind = chunk.kinds[chunk.kind_of[member]];
    BlockMachine<N> machine{{{{{{rows}, {rows + kind.layout.rows}}, kind.layout, kind.shape}, 0}, kind.links}};
    const Layout& layout = machine.firm.layout;

    for (int plane = 0; plane < chunk.planes; ++plane) {
      for (int row = thread; row < layout.kept; row += threads)
        rows[plane * layout.rows + row] = chunk.stored(member, plane)[row];
    }
    __syncthreads();
    prepare(machine);
    for (int done = 0; done < steps && rows[int(Macro::Running)] != 0; ++done) {
      step(machine);
      if (machine.recording()) {
        chunk.record(member, machine.firm.planes.values, thread, threads);
        __syncthreads();
      }
    }
    for (int plane = 0; plane < chunk.planes; ++plane) {
      for (int row = thread; row < layout.kept; row += threads)
        chunk.stored(member, plane)[row] = rows[plane * layout.rows + row];
    }
  }
}

template <class N>
class ResidentPath {
 public:
  using Real = RealOf<N>;

  static std::size_t shared_bytes(const Extent& extent) {
    return ticket_bytes + std::size_t(extent.planes) * extent.rows * sizeof(Real);
  }

  ResidentPath(Chunk<Real>& chunk, const Stream& stream, const DeviceInfo& device)
      : chunk_(chunk),
        stream_(stream),
        next_ticket_(1),
        shared_bytes_(shared_bytes(chunk.extent())),
        threads_(std::min(block_threads, (chunk.extent().firms + strands - 1) / strands * strands)) {
    check(cudaFuncSetAttribute(resident_kernel<N>, cudaFuncAttributeMaxDynamicSharedMemorySize, int(shared_bytes_)),
          "reserving shared memory");
    check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks_, resident_kernel<N>, threads_, shared_bytes_),
          "sizing the grid");
    blocks_ = std::max(blocks_, 1) * device.multiprocessors;
  }

  void advance(int steps) {
    check(cudaMemsetAsync(raw(next_ticket_), 0, sizeof(int), stream_.get()), "resetting the queue");
    stream_.launch(resident_kernel<N>, std::min(blocks_, chunk_.live_count()), threads_, shared_bytes_, chunk_.view(),
                   raw(next_ticket_), steps);
  }

 private:
  Chunk<Real>& chunk_;
  const Stream& stream_;
  DeviceVector<int> next_ticket_;
  std::size_t shared_bytes_;
  int threads_;
  int blocks_ = 0;
};

}  // namespace firmnet::kernels
