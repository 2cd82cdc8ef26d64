// An event as rules, which say in each step how near a member has come to it.
#pragma once

#include "host/experiment/experiment.hpp"

namespace firmnet {

// The nearest so far, which is at most 0 until the event happens and then `nearness_of_event`.
inline constexpr const char* nearness_rule = "event__nearness";
inline constexpr double nearness_of_event = 1e30;
// What the event compares with its threshold.
inline constexpr const char* quantity_rule = "event__quantity";

// Its members end at the event, and can record those two.
Experiment with_event(Experiment experiment, const std::string& text);

}  // namespace firmnet
