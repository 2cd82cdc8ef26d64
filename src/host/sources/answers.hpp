// Tries the ways out of a Question, so that no hint is offered that does not work.
#pragma once

#include <functional>

#include "host/sources/read.hpp"

namespace firmnet {

// Reads with the user's hints. If that raises a choice and one way alone passes, it is taken; otherwise the file is
// refused with a command for each way that does. Fewer are tried where each trial goes through many `cells`.
NetworkFile read_or_ask(const std::function<NetworkFile(const Experiment&)>& read, const Experiment& hints,
                        std::size_t cells = 0);

}  // namespace firmnet
