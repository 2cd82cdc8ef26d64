// Small kernels, right and wrong, that show what the PTX runner catches and counts.
#pragma once

#include <cuda_runtime_api.h>

namespace firmnet::testing {

enum class Sample { Rotate, RotateWithoutBarrier, ReadUnwritten, Misaligned, AllWriteOne, Diverge, HalfAtBarrier };

// Each thread's element of `data` is `stride` after the last thread's.
cudaError_t launch(Sample sample, int* data, int threads, int shared_ints, cudaStream_t stream, int stride = 1);

}  // namespace firmnet::testing
