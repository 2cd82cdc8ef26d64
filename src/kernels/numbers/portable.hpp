#pragma once

// Optimised kernel functions are always inlined. Besides speed, this keeps a copy compiled for AVX-512 from being
// chosen by the linker for code that must run on any processor.
#ifdef __CUDACC__
#define FIRMNET_INLINE __host__ __device__ __forceinline__
#elif !defined(__OPTIMIZE__) && !defined(__AVX__)
#define FIRMNET_INLINE inline
#else
#define FIRMNET_INLINE __attribute__((always_inline)) inline
#endif

// For a short loop of fixed length, whose values must stay in registers.
#ifdef __CUDA_ARCH__
#define FIRMNET_UNROLL _Pragma("unroll")
#elif defined(__CUDACC__)
#define FIRMNET_UNROLL
#else
#define FIRMNET_UNROLL _Pragma("GCC unroll 16")
#endif

#ifdef __CUDA_ARCH__
#define FIRMNET_KEEP_ROLLED _Pragma("unroll 1")
#else
#define FIRMNET_KEEP_ROLLED
#endif

// A precondition. The sanitizer builds check it, in the CUDA sources too.
#if defined(NDEBUG) || defined(__CUDA_ARCH__)
#define FIRMNET_EXPECT(condition) static_cast<void>(0)
#else
#include <cassert>
#define FIRMNET_EXPECT(condition) assert(condition)
#endif

// For a template that is given the host's code in some uses and the device's in others.
#ifdef __CUDACC__
#define FIRMNET_ANY_SIDE _Pragma("nv_exec_check_disable")
#else
#define FIRMNET_ANY_SIDE
#endif
