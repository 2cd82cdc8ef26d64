// Lists the members that are still running, without bringing any of them back.
#pragma once

#include <deque>

#include "kernels/cuda/runtime.cuh"

#ifndef FIRMNET_EMULATED
#include <thrust/copy.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system/cuda/execution_policy.h>
#include <thrust/system_error.h>
#endif

namespace firmnet::kernels {

class Compactor {
 public:
  // Writes the numbers below `count` that pass, and returns how many do.
  template <class Test>
  int select(int count, const Test& passes, int* chosen, [[maybe_unused]] const Stream& stream) {
#ifdef FIRMNET_EMULATED
    int found = 0;
    for (int k = 0; k < count; ++k) {
      if (passes(k)) chosen[found++] = k;
    }
    return found;
#else
    in_use_ = 0;
    try {
      const thrust::counting_iterator<int> first(0);
      return int(thrust::copy_if(thrust::cuda::par(*this).on(stream.get()), first, first + count, chosen, passes) -
                 chosen);
    } catch (const thrust::system_error& error) {
      throw DeviceError(std::string("CUDA failed while compacting: ") + error.what());
    }
#endif
  }

  // Thrust's allocator. Its own would free memory in every call.
  using value_type = char;
  char* allocate(std::ptrdiff_t bytes) {
    if (in_use_ == scratch_.size()) scratch_.emplace_back();
    return scratch_[in_use_++].reserve<char>(bytes);
  }
  void deallocate(char* /*data*/, std::size_t /*bytes*/) {}

 private:
  std::deque<DeviceBuffer> scratch_;
  std::size_t in_use_ = 0;
};

}  // namespace firmnet::kernels
