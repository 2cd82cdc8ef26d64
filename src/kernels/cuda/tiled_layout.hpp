// Economies of any size in device memory, for the phase path. A tile holds 2^shift members of one kind, interleaved
// row by row, and a warp takes those members of 32 / 2^shift neighbouring firms. The links of those firms lie side
// by side too. So access is coalesced both for 32 small economies on one network and for one huge economy alone.
#pragma once

#include "kernels/cuda/arrangement.hpp"

namespace firmnet::kernels {

// A firm's links are the entries first, first + step, and so on.
struct alignas(16) LinkRun {
  int first, step, count;
};

// Offsets in bytes into one side's table.
struct TiledSide {
  std::size_t runs, partners, coefficients;
  std::size_t links;  // by supplier only: the entry that the buyer's side has for this link
};

struct TiledKind {
  Layout layout;  // with firms and links padded
  Shape shape;
  int firms;
  std::size_t slope_offset;
  TiledSide by_buyer, by_supplier;
  Recording recording;
  std::size_t terms;  // in the table by buyer, for each entry
};

struct MemberTile {
  int kind;
  int first_seat, members;
  std::size_t start;
};

struct TiledArrangement : Arrangement {
  std::vector<TiledKind> kinds;
  std::vector<MemberTile> tiles;
  int shift = 0;
};

TiledArrangement arrange_tiled(std::span<Job* const> jobs, NumberFormat format);

}  // namespace firmnet::kernels
