// What a command's --dry-run prints.
#pragma once

#include "host/results/stored_run.hpp"
#include "host/scenario/accountant.hpp"

namespace firmnet {

// The memory and time of so many members, from two short trials. The accountant may be null.
Json estimate_of(Simulator& simulator, const Accountant* accountant, std::uint64_t count, std::size_t chunks,
                 double disk_bytes);

}  // namespace firmnet
