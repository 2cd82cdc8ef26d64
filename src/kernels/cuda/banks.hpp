// Spreads the addresses that a warp reads at once over the banks of shared memory.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

namespace firmnet::kernels {

// Each of up to 32 distinct cells can be read at any of three offsets. A bipartite matching gives as many as it can
// a bank of their own, and the rest share.
class BankMatcher {
 public:
  BankMatcher(int banks, std::array<int, 3> offsets) : banks_(banks), offsets_(offsets) {}

  // Adds its chosen offset to each cell. Equal cells stay equal, since one pass serves them all.
  void spread(std::span<int* const> cells) {
    owner_.fill(-1);
    int distinct = 0;
    std::array<int, 32> index_of{};
    for (std::size_t k = 0; k < cells.size(); ++k) {
      index_of[k] = int(std::find(cell_.begin(), cell_.begin() + distinct, *cells[k]) - cell_.begin());
      if (index_of[k] < distinct) continue;
      cell_[distinct] = *cells[k];
      offset_[distinct] = 0;
      std::uint32_t tried = 0;
      seat(distinct++, tried);
    }
    for (std::size_t k = 0; k < cells.size(); ++k) *cells[k] += offset_[index_of[k]];
  }

 private:
  bool seat(int index, std::uint32_t& tried) {
    for (const bool may_evict : {false, true}) {
      for (const int offset : offsets_) {
        const int bank = (cell_[index] + offset) & (banks_ - 1);
        if (owner_[bank] >= 0) {
          if (!may_evict || (tried >> bank & 1) != 0) continue;
          tried |= 1U << bank;
          if (!seat(owner_[bank], tried)) continue;
        }
        owner_[bank] = index;
        offset_[index] = offset;
        return true;
      }
    }
    return false;
  }

  int banks_;
  std::array<int, 3> offsets_;
  std::array<int, 32> cell_{}, offset_{}, owner_{};
};

}  // namespace firmnet::kernels
