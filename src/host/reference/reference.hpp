#pragma once

#include "host/ensemble/job.hpp"

namespace firmnet {

// The `reference` back end. It takes only its schedule from `job`, and leaves its statistics and records there.
// Returns false if it was cancelled.
// Whenever the job stops, `goes_on` may give it more steps.
bool run_reference(const Member& member, const Start& start, Job& job, const std::atomic<bool>* cancelled,
                   const std::function<bool()>& goes_on);

}  // namespace firmnet
