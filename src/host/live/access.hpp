// The state and the keys of live members, by name.
#pragma once

#include "host/live/herd.hpp"

namespace firmnet {

// `by_firm` gives a key of the firms by firm even where they are all alike.
MemberArray get_numbers(Herd& herd, const std::string& name, bool by_firm);
// If it refuses, nothing has changed.
void put_numbers(Herd& herd, const std::string& name, const MemberArray& numbers);

// The experiment's settings for a member, after what has been put.
Settings settings_after(const Experiment& experiment, const Life& life);
// members.csv, with the swept keys as they are now.
std::string members_table(Herd& herd);

}  // namespace firmnet
