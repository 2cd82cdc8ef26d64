// Tells the host's time from the pretend device's, and logs each slice for bench/profile_job.py.
#pragma once

#include <cstddef>
#include <string>

namespace firmnet::profiler {

double thread_seconds();
// For processor time that other threads spend on the device's behalf.
void count_as_pretence(double seconds);

// The running totals, as the cells of a row.
std::string totals();
// What this thread has spent on the host's work since it last asked.
double turnaround();
void log_slice(const std::string& row);

}  // namespace firmnet::profiler
