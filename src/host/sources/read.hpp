// What a network file holds, and how it was read.
#pragma once

#include <variant>

#include "host/network/network.hpp"
#include "host/support/files.hpp"
#include "host/tables/evidence.hpp"

namespace firmnet {

struct NetworkFile {
  std::variant<Table, Network> content;
  Findings findings;
  Evidence evidence;
  Grade grade = Grade::Sound;
  bool was_transposed = false;  // with no hint to do so
  bool is_balanced = false;
};

// `hints` holds the user's [network] keys. With a kind of "edges" or "table" the file is read as that;
// otherwise its content decides.
NetworkFile parse_network_file(std::string bytes, const Path& file, const Experiment& hints);
NetworkFile read_network_file(const Experiment& hints);

}  // namespace firmnet
