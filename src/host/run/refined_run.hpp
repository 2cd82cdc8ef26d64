// A two-axis scan that runs members only along its borders.
#pragma once

#include "host/analysis/regimes.hpp"
#include "host/run/chunk_runner.hpp"

namespace firmnet {

struct RefinedMap {
  std::vector<Regime> regimes;  // of every cell
  std::uint64_t chunks = 0;
};

// Goes on from the chunks that are stored.
RefinedMap run_refined(Simulator& simulator, const Accountant& accountant, const ChunkStore& store,
                       std::size_t chunk_size, Control* control);

}  // namespace firmnet
