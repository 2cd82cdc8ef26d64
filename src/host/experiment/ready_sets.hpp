// The sets of rules that come with firmnet.
#pragma once

#include "host/support/files.hpp"

namespace firmnet {

// By name, in order.
std::vector<std::string> ready_sets();
Path ready_set_file(const std::string& name);

}  // namespace firmnet
