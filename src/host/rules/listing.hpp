// The text of firmnet rules.
#pragma once

#include "host/rules/rulebook.hpp"

namespace firmnet {

// The names, functions and ready sets.
std::string describe_language();
// In the order in which they run.
std::string describe_rules(const Experiment& experiment, const Rulebook& book);

}  // namespace firmnet
