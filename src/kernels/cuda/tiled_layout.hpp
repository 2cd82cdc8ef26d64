// Economies of any size in device memory, for the phase path. A tile holds 2^shift members of one kind, interleaved
// row by row, and a warp takes those members of 32 / 2^shift neighbouring firms. The links of those firms lie side
// by side too. So access is coalesced both for 32 small economies on one network and for one huge economy alone.
#pragma once

#include "kernels/cuda/blueprint.hpp"

namespace firmnet::kernels {

// A firm's links are the entries first, first + step, and so on.
struct alignas(16) LinkRun {
  int first, step, count;
};

// Offsets in bytes.
struct TiledSide {
  std::size_t runs, partners, coefficients;
  std::size_t links;  // by supplier only: the entry that the buyer's side has for this link
};

// The tables begin with it, and their offsets count from it.
struct TiledKind {
  Layout layout;  // with firms and links padded
  Shape shape;
  int firms;
  std::size_t slope_offset;
  TiledSide by_buyer, by_supplier;
  Recording recording;
  std::size_t terms;     // for each entry by buyer
  std::size_t recorded;  // the first row of each
  CodeInTables rules;
};

// For kinds with these numbers of members: the widest tiles that leave at most a fifth of their lanes empty.
int choose_shift(const std::vector<std::size_t>& members);
Blueprint tiled_blueprint(const JobKind& kind, int shift);

}  // namespace firmnet::kernels
