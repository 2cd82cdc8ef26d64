// The files that an experiment includes.
#pragma once

#include <deque>
#include <optional>

#include "host/experiment/document.hpp"

namespace firmnet {

struct Included {
  Entry root;
  bool is_ready_made;
};

// Each comes after all that it includes, and only once. `documents` keeps what the entries point to.
std::vector<Included> read_includes(const Entry& list, std::deque<toml::table>& documents);
std::optional<Entry> include_entry(const Entry& root);

}  // namespace firmnet
