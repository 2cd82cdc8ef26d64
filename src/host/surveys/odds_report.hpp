// The report of `firmnet odds` in words and pictures.
#pragma once

#include "host/surveys/survey.hpp"

namespace firmnet {

std::string describe_odds(const Json& report);
std::vector<Picture> odds_pictures(const Experiment& experiment, const Json& report, Page& page);

}  // namespace firmnet
