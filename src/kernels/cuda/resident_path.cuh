// Runs a chunk with a block for each live member.
#pragma once

#include "kernels/cuda/resident_kernel.cuh"

namespace firmnet::kernels {

template <class N>
class ResidentPath {
 public:
  using Real = RealOf<N>;

  // How many such economies a multiprocessor holds at once.
  static int occupancy(ResidentKernel kernel, int firms, std::size_t bytes, const DeviceInfo& device) {
    // The limit is the device's, since another thread may be about to launch with more than these bytes.
    check(cudaFuncSetAttribute(function_of(kernel), cudaFuncAttributeMaxDynamicSharedMemorySize,
                               int(device.shared_bytes)),
          "reserving shared memory");
    int blocks = 0;
    check(
        cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, function_of(kernel), threads_for(kernel, firms), bytes),
        "sizing the grid");
    return std::max(blocks, 1);
  }

  ResidentPath(std::span<Job* const> jobs, Workspace& workspace)
      : arrangement(arrange_resident(jobs, format_of<N>)),
        chunk(arrangement, jobs, workspace),
        stream_(workspace.stream),
        kinds_(workspace.kinds.upload(arrangement.kinds, stream_)) {}

  void advance(int steps) const {
    stream_.launch(function_of(arrangement.kernel), dim3(chunk.live_count()),
                   threads_for(arrangement.kernel, arrangement.firms), arrangement.shared_bytes, chunk.view(), kinds_,
                   chunk.live(), steps);
  }

  const ResidentArrangement arrangement;
  Chunk<Real> chunk;

 private:
  static auto function_of(ResidentKernel kernel) {
    if constexpr (!Traits<N>::dual) {
      if (kernel == ResidentKernel::Papers) return resident_kernel<N, ResidentKernel::Papers>;
      if (kernel == ResidentKernel::Leontief) return resident_kernel<N, ResidentKernel::Leontief>;
      if (kernel == ResidentKernel::Smooth) return resident_kernel<N, ResidentKernel::Smooth>;
    }
    if (kernel == ResidentKernel::Buffered) return resident_kernel<N, ResidentKernel::Buffered>;
    return resident_kernel<N, ResidentKernel::Any>;
  }
  static int threads_for(ResidentKernel kernel, int firms) {
    return std::min(firm_threads<N>(kernel), (firms + warp_lanes - 1) / warp_lanes * warp_lanes) + warp_lanes;
  }

  const Stream& stream_;
  const ResidentKind* kinds_;
};

}  // namespace firmnet::kernels
