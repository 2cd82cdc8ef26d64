// Steps a pool with a block for each running member, or for several small ones.
#pragma once

#include "kernels/cuda/packed_kernel.cuh"
#include "kernels/cuda/ruled_kernel.cuh"

namespace firmnet::kernels {

template <class N, bool HasRules>
class ResidentPath final : public Path {
 public:
  static int occupancy(const Blueprint& plan, const DeviceInfo& device) {
    int blocks = 0;
    with_kernel(plan.route, [&](auto kernel) {
      // The limit is the device's, since another thread may be about to launch with more than these bytes.
      check(cudaFuncSetAttribute(kernel, cudaFuncAttributeMaxDynamicSharedMemorySize, int(device.shared_bytes)),
            "reserving shared memory");
      check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, kernel,
                                                          block_threads_of(plan.route, plan.kind.layout.firms),
                                                          plan.route.packing * plan.shared_bytes),
            "sizing the grid");
    });
    return std::max(blocks, 1) * plan.route.packing;
  }

  ResidentPath(const Route& route, const Stream& stream) : route_(route), stream_(stream) {}

  void launch(const Slice& slice) override {
    const Roll& roll = slice.roll;
    const int packing = route_.packing;
    with_kernel(route_, [&]<class... More>(void (*kernel)(char*, const Seat*, int, More...)) {
      stream_.launch(kernel, dim3((roll.rooms + packing - 1) / packing), block_threads_of(route_, roll.firms),
                     packing * roll.shared_bytes, roll.memory, roll.seats, slice.steps,
                     More{packing, warp_lanes / packing, int(roll.shared_bytes), roll.rooms}...);
    });
  }

 private:
  template <class Use>
  static void with_kernel(const Route& route, const Use& use) requires HasRules {
    if constexpr (!Traits<N>::dual) {
      if (route.resident == ResidentKernel::RuledPapers)
        return use(ruled_resident_kernel<N, ResidentKernel::RuledPapers>);
    }
    use(route.resident == ResidentKernel::Ruled ? ruled_resident_kernel<N, ResidentKernel::Ruled>
                                                : ruled_resident_kernel<N, ResidentKernel::RuledBuffered>);
  }

  template <class Use>
  static void with_kernel(const Route& route, const Use& use) requires(!HasRules) {
    using enum ResidentKernel;
    const ResidentKernel kernel = route.resident.value_or(Any);
    if constexpr (!Traits<N>::dual) {
      if (route.packing > 1) {
        return use(kernel == Papers     ? packed_resident_kernel<N, Papers>
                   : kernel == Buffered ? packed_resident_kernel<N, Buffered>
                                        : packed_resident_kernel<N, Any>);
      }
      if (kernel == Papers) return use(resident_kernel<N, Papers>);
      if (kernel == ShockedPapers) return use(resident_kernel<N, ShockedPapers>);
      if (kernel == Leontief) return use(resident_kernel<N, Leontief>);
      if (kernel == Smooth) return use(resident_kernel<N, Smooth>);
    }
    use(kernel == Buffered ? resident_kernel<N, Buffered> : resident_kernel<N, Any>);
  }

  Route route_;
  const Stream& stream_;
};

}  // namespace firmnet::kernels
