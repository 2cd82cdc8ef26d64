// The groups of a network's firms that an account is kept for: its sectors, its regions, and those that were observed.
#pragma once

#include "host/network/network.hpp"
#include "host/scenario/books.hpp"

namespace firmnet {

struct Breakdown {
  // Refuses an observed series that covers no firm.
  Breakdown(const Network& network, const Observed* observed);

  std::vector<std::string> names;  // of the groups, in that order
  std::vector<std::string> codes;  // of the sectors, where a table gives descriptions; or empty
  int sectors = 0, regions = 0;
  std::vector<int> sector, region;  // the groups of each firm; the second may be empty

  // The sectors, or the regions.
  [[nodiscard]] std::vector<int> groups(bool of_regions) const;

  struct Weight {
    int firm, group;
    double weight;  // NaN for its own value added
  };
  std::vector<Weight> weights;

  // What each observed series is compared with.
  struct Counterpart {
    Quantity quantity;
    int group;  // -1 for the economy
    bool is_part;
  };
  std::vector<Counterpart> counterparts;

 private:
  std::vector<int> add_groups(const std::vector<std::string>& of_firms);
  void add_observed(const Network& network, const Observed& observed);
};

}  // namespace firmnet
