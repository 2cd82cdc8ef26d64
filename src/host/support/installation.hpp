// Finds the parts of firmnet beside the library, wherever it has been put.
#pragma once

#include "firmnet/firmnet.hpp"
#include "host/support/cores.hpp"
#include "host/support/files.hpp"

namespace firmnet {

// The ready experiments.
Path configs_folder();

// Loads lib<name>.so, or the file that the environment variable `override` names, and returns the result of
// its function `entry_name`_module, or `name`_module. Throws std::runtime_error with the reason.
const void* load_module(const std::string& name, const char* override, const char* if_absent,
                        const std::string& entry_name = "");

bool has_module(const std::string& name);

}  // namespace firmnet
