#pragma once

#include "kernels/cpu/kernel_set.hpp"

namespace firmnet::kernels::FIRMNET_ISA {

Kernels ruled_kernels();

}  // namespace firmnet::kernels::FIRMNET_ISA
