// Both CUDA modules in one, from their real sources.
#include "kernels/cuda/algebra.cu"      // NOLINT(bugprone-suspicious-include)
#include "kernels/cuda/cuda_engine.cu"  // NOLINT(bugprone-suspicious-include)
#include "kernels/cuda/ruled_paths.cu"  // NOLINT(bugprone-suspicious-include)
