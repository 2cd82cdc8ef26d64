#pragma once

#include "host/ensemble/job.hpp"
#include "kernels/engine.hpp"

namespace firmnet {

// The `reference` back end. It works from each job's member, and takes only the plan of its legs from the job.
std::unique_ptr<kernels::Engine> make_reference_engine(int threads);

}  // namespace firmnet
