// From a member to the rows that a back end advances.
#pragma once

#include "host/ensemble/start.hpp"

namespace firmnet {

using kernels::Field;
using kernels::Job;
using kernels::Macro;

// Unrecorded, and from the given start.
Job make_job(const Member& member, const Start& start, bool tangent, bool force_stocks = false);

// As the experiment asks: from its start or saved state, recorded or not.
Job make_job(const Ensemble& ensemble, const Member& member);

// Makes the job keep its aggregates and these series, up to its last step.
void set_recording(Job& job, int every, const std::vector<std::string>& series);
// Once the kernels have run it: they name a limiting input by its rank among the firm's links, and results by its
// supplier's number, from 1.
void number_limiting_suppliers(Job& job);

// The start as a record, with NaN for everything that only a step defines.
std::vector<double> record_of_start(const Job& job);

double recorded_bytes(const Experiment& experiment, int firms);

// Makes the job end at `last_step`, with a fresh window over the `steps` before.
void set_window(Job& job, double last_step, double steps);

}  // namespace firmnet
