#pragma once

#include "host/analysis/features.hpp"
#include "host/ensemble/state.hpp"

namespace firmnet {

// All that is kept of a member.
struct Outcome {
  std::uint64_t member = 0;
  Features features;
  std::vector<double> records;  // the start, then each recorded step that it lived through
  State state;
  std::string reason;                          // why it is invalid, or a measure is not known
  std::vector<double> measures;                // as measure_columns(), or empty
  std::vector<double> books, unshocked_books;  // of a scenario, as Books::packed(); or empty
};

// Of a job that has stopped. It has no records and no state yet.
Outcome outcome_of(const MemberJob& job, double first_step, Detail detail = Detail::All);

// NAME_mean and the rest, for each of record.measures.
std::vector<std::string> measure_columns(const Experiment& experiment);
// Whether that is a reason that a rule gives.
bool blames_a_rule(std::string_view reason);

}  // namespace firmnet
