#pragma once

#include "host/experiment/document.hpp"
#include "host/experiment/experiment.hpp"

namespace firmnet {

// The entries of one [[sweep]] or [[shock]], by their last name.
struct Section {
  std::string place;
  std::map<std::string, Entry> entries;

  [[nodiscard]] const Entry* find(const std::string& leaf) const {
    return entries.contains(leaf) ? &entries.at(leaf) : nullptr;
  }
  void allow_only(const std::string& prefix, const std::vector<std::string>& leaves) const;
};

// Says what a swept name refers to.
using ColumnFinder = std::function<Column(const std::string& place, const std::string& name)>;

Axis read_axis(const Section& section, const ColumnFinder& column_for);
Shock read_shock(const Section& section, const Experiment& experiment);

}  // namespace firmnet
