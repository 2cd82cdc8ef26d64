// Steps a pool with a block for each running member.
#pragma once

#include "kernels/cuda/resident_kernel.cuh"

namespace firmnet::kernels {

template <class N>
class ResidentPath final : public Path {
 public:
  static int occupancy(const Blueprint& blueprint, const DeviceInfo& device) {
    const ResidentKernel kernel = blueprint.route.resident.value_or(ResidentKernel::Any);
    // The limit is the device's, since another thread may be about to launch with more than these bytes.
    check(cudaFuncSetAttribute(function_of(kernel), cudaFuncAttributeMaxDynamicSharedMemorySize,
                               int(device.shared_bytes)),
          "reserving shared memory");
    int blocks = 0;
    check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(
              &blocks, function_of(kernel), threads_for(kernel, blueprint.kind.layout.firms), blueprint.room_bytes),
          "sizing the grid");
    return std::max(blocks, 1);
  }

  ResidentPath(ResidentKernel kernel, const Stream& stream) : kernel_(kernel), stream_(stream) {}

  void launch(const Slice& slice) override {
    const Roll& roll = slice.roll;
    stream_.launch(function_of(kernel_), dim3(roll.rooms), threads_for(kernel_, roll.firms), roll.room_bytes,
                   roll.memory, roll.seats, slice.steps);
  }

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

  ResidentKernel kernel_;
  const Stream& stream_;
};

}  // namespace firmnet::kernels
