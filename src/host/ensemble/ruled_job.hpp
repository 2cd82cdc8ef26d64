// What rules add to a member's job.
#pragma once

#include "host/ensemble/job.hpp"

namespace firmnet {

// The job must have a program.
inline const CompiledRules& program_of(const Job& job) { return static_cast<const CompiledRules&>(*job.program); }

// A name that is known before any step, and before shocks.
Values input_of(const Member& member, const Symbol& symbol);
void set_rule_inputs(MemberJob& job);
// Gives the variables their values under [initial], from the state that the job has.
void start_rules(MemberJob& job);

}  // namespace firmnet
