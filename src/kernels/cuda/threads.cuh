// What a kernel knows of its grid and its block.
#pragma once

#include "kernels/cuda/runtime.cuh"

namespace firmnet::kernels {

inline constexpr int block_threads = 256;

inline unsigned blocks_for(std::size_t threads) { return unsigned((threads + block_threads - 1) / block_threads); }

__device__ inline std::size_t global_thread() { return std::size_t(blockIdx.x) * blockDim.x + threadIdx.x; }

template <class T>
__device__ T* shared_memory() {
#ifdef FIRMNET_EMULATED
  return static_cast<T*>(emulator::shared_memory());
#else
  extern __shared__ int4 dynamic_shared[];
  return reinterpret_cast<T*>(dynamic_shared);
#endif
}

}  // namespace firmnet::kernels
