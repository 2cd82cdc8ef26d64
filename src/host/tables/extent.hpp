// Step 6: where the sectors end and the accounts begin. The accounts of a block cut short still balance, so the
// answer is the largest block with nothing in it that fails them.
#pragma once

#include "host/tables/accounts.hpp"

namespace firmnet {

struct Extent {
  Trial trial;
  Block strays;            // pairs with one label that proved to be accounts
  bool is_certain = true;  // by its labels, by its balance, or by an end on both axes
};

// A block by position is not cut to fewer than `fewest` sectors.
Extent find_extent(const Sheet& sheet, const Block& block, const Experiment& hints, int fewest);

}  // namespace firmnet
