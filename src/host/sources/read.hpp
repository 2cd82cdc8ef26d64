// What a network file holds, and how it was read.
#pragma once

#include <variant>

#include "host/network/network.hpp"
#include "host/support/files.hpp"
#include "host/tables/calibrate.hpp"
#include "host/tables/evidence.hpp"

namespace firmnet {

struct NetworkFile {
  std::variant<Table, Network> content;
  Findings findings;
  Evidence evidence;
  Grade grade = Grade::Sound;
  bool was_transposed = false;  // with no hint to do so
  bool is_balanced = false;
  bool is_money = false;  // of a network: see tables/money.hpp

  [[nodiscard]] bool needs_calibration() const { return is_money || std::holds_alternative<Table>(content); }
};

// Of a file that needs it. `firms` is the firms file, or null.
Calibration calibrate(NetworkFile read, const Grid* firms, const Experiment& hints);

// `hints` holds the user's [network] keys. With a kind of "edges" or "table" the file is read as that;
// otherwise its content decides.
NetworkFile parse_network_file(std::string bytes, const Path& file, const Experiment& hints);
NetworkFile read_network_file(const Experiment& hints);

// Reads with the user's hints. If that raises a choice and one way alone passes, it is taken; otherwise the file is
// refused with a command for each way that does. Fewer are tried where each trial goes through many `cells`.
NetworkFile read_or_ask(const std::function<NetworkFile(const Experiment&)>& read, const Experiment& hints,
                        std::size_t cells = 0);

}  // namespace firmnet
