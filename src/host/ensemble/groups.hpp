// With buffers: each buyer's suppliers in groups of substitutes, as the kernels walk them.
#pragma once

#include "host/equilibrium/economy.hpp"

namespace firmnet {

struct Groups {
  // `by_link` is the criticality of each of the network's links.
  Groups(const Technique& technique, std::vector<double> by_link);

  std::vector<double> criticality;
  std::shared_ptr<const kernels::Wiring> wiring;  // its links are in order of sector
  std::vector<int> network_link;                  // of each of those
  bool has_substitutes = false;

  // That of the group that this link of the wiring ends, or 0.
  [[nodiscard]] double need(int link) const { return wiring->terms[std::size_t(link) * kernels::group_terms]; }
};

}  // namespace firmnet
