// The report of `firmnet attractors` in words and pictures.
#pragma once

#include "host/surveys/start_plan.hpp"
#include "host/surveys/survey.hpp"

namespace firmnet {

std::string describe_attractors(const Json& report);

// `ends(point)` gives the attractor of each start, or -1.
std::vector<Picture> attractor_pictures(const Experiment& experiment, const StartPlan& plan, const Json& report,
                                        const std::function<std::vector<int>(std::size_t)>& ends, Page& page);

}  // namespace firmnet
