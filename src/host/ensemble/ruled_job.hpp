// What rules add to a member's job.
#pragma once

#include "host/ensemble/job.hpp"

namespace firmnet {

// For one of the four names that begin with equilibrium_.
Values at_equilibrium(const Member& member, Name name);

// The job must have a program.
inline const CompiledRules& program_of(const Job& job) { return static_cast<const CompiledRules&>(*job.program); }

// Where a row of the rules begins among a job's rows, and how many numbers any row has.
inline int start_of_rule(const Job& job, kernels::Row row) { return job.layout.place(job.of_rules(row)).row; }
inline int length_of(const Job& job, kernels::Row row) { return row.is_of_firms() ? job.layout.firms : 1; }
// Its numbers in those rows.
std::vector<double> rule_in(const Job& job, const std::vector<double>& rows, kernels::Row row);

// A name that is known before any step, and before shocks.
Values input_of(const Member& member, const Symbol& symbol);
void set_rule_inputs(MemberJob& job);
// Gives the variables their values under [initial], from the state that the job has.
void start_rules(MemberJob& job);

}  // namespace firmnet
