#pragma once

#include "kernels/cpu/kernel_set.hpp"
#include "kernels/engine.hpp"

namespace firmnet::kernels {

// What the lanes of a vector hold.
enum class Lanes : std::uint8_t { Automatic, Members, Firms };

// The instruction sets that this processor runs, the widest last.
std::vector<KernelSet> supported_kernel_sets();

// `cache_bytes` is a thread's share of the last-level cache, where it is known.
std::unique_ptr<Engine> make_cpu_engine(const KernelSet& kernels, int threads, Lanes lanes = Lanes::Automatic,
                                        std::size_t cache_bytes = 0);

}  // namespace firmnet::kernels
