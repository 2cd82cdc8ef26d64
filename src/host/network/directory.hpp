// Finds a network's firms by the names that users give them, their sectors or their regions.
#pragma once

#include <mutex>
#include <unordered_map>

#include "host/network/network.hpp"

namespace firmnet {

// It may be used from several threads. A name that it lacks is refused, with the nearest.
class Directory {
 public:
  explicit Directory(const Network& network) : network_(network) {}

  [[nodiscard]] int firm(const std::string& place, const std::string& name) const;
  // A firm, or else all those of a sector, or else of a region.
  [[nodiscard]] FirmSet firms(const std::string& place, const std::string& name) const;
  // Null for all. Equal choices give the same list, so that it is kept once.
  [[nodiscard]] FirmSet chosen(const std::string& place, const Choice& choice) const;

 private:
  using Index = std::unordered_map<std::string, std::vector<int>>;
  enum Spelling : std::uint8_t { Exact, Normal, Loose, OtherName, Description, Sector, Region, Spellings };

  // Empty if no firm has that name.
  [[nodiscard]] const std::vector<int>& look_up(Spelling spelling, const std::string& name) const;
  [[nodiscard]] int firm_or_none(const std::string& name, Spelling last) const;
  [[nodiscard]] std::vector<int> firm_or_group(const std::string& place, const std::string& name) const;
  [[nodiscard]] std::vector<int> group(const std::string& place, Spelling kind, const std::string& name) const;
  [[nodiscard]] std::vector<int> select(const std::string& place, const Choice& choice) const;
  [[noreturn]] void refuse_unknown(const std::string& place, const std::string& name) const;

  const Network& network_;
  mutable std::array<std::once_flag, Spellings> is_indexed_;
  mutable std::array<Index, Spellings> indices_;
  mutable std::mutex mutex_;
  mutable std::unordered_map<std::string, FirmSet> choices_;
};

}  // namespace firmnet
