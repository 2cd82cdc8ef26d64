#pragma once

#include "host/sources/read.hpp"
#include "host/support/json.hpp"

namespace firmnet {

// An experiment that holds only the reading options for `file`; `options` are KEY=VALUE.
Experiment reading_hints(const Path& file, const std::vector<std::string>& options);

// What the file holds, how it was read and how it calibrates. docs/data.md lists the fields.
Json inspect(const Experiment& hints);
std::string describe_inspection(const Json& report);

// A starting experiment on the inspected file, to be saved as `file`.
std::string starting_experiment(const Experiment& hints, const Json& report, const Path& file);

}  // namespace firmnet
