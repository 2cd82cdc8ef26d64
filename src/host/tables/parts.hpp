// The panels that could be supply or use tables, and which of their lines are the same product or industry.
#pragma once

#include <deque>

#include "host/tables/labels.hpp"

namespace firmnet {

inline constexpr std::size_t most_parts = 400;

// One axis of a panel, without its sums.
struct PartAxis {
  Lines lines;
  std::vector<int> all, plain;
  std::size_t before_total = 0;  // of the plain lines
  std::vector<Spelling> spellings;
};

struct Part {
  const Sheet& sheet;
  Area area;
  bool is_alone, is_given;  // in its sheet; as the user's block
  PartAxis rows, columns;
};

// Only the cells of the key `block`, if it is given. Their sheets are kept in `sheets`.
std::vector<Part> parts_of(const std::vector<const Grid*>& grids, const Experiment& hints, Key block,
                           std::deque<Sheet>& sheets);

// As in a supply table, industries make mostly one product each, or products come mostly from one industry.
bool is_concentrated(const Part& part);

// Lines of the use table, each with its like in the supply table.
struct Matches {
  std::vector<int> in_use, in_supply;
  std::vector<std::string> labels, supply_labels;
  bool by_label = false;

  [[nodiscard]] std::size_t size() const { return in_use.size(); }
  void erase(std::size_t k) {
    for (auto* lines : {&in_use, &in_supply}) lines->erase(lines->begin() + std::ptrdiff_t(k));
    for (auto* names : {&labels, &supply_labels}) names->erase(names->begin() + std::ptrdiff_t(k));
  }
};

Matches matches_of(const PartAxis& use, const PartAxis& supply);

}  // namespace firmnet
