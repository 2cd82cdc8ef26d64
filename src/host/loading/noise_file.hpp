// noise.file: paths of draws, with a row for each step. docs/shocks.md gives its columns.
#pragma once

#include "host/ensemble/noise_path.hpp"
#include "host/text/grid.hpp"

namespace firmnet {

NoisePaths read_noise_file(const Grid& grid);

}  // namespace firmnet
