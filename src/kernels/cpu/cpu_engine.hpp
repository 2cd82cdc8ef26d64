#pragma once

#include "kernels/cpu/kernel_set.hpp"
#include "kernels/engine.hpp"

namespace firmnet::kernels {

// What the lanes of a vector hold.
enum class Lanes : std::uint8_t { Automatic, Members, Firms };

// The instruction sets that this processor runs, the widest last.
std::vector<KernelSet> supported_kernel_sets();

std::unique_ptr<Engine> make_cpu_engine(const KernelSet& kernels, int threads, Lanes lanes = Lanes::Automatic);

}  // namespace firmnet::kernels
