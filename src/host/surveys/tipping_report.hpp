// The report of `firmnet tipping` in words and pictures.
#pragma once

#include "host/surveys/survey.hpp"

namespace firmnet {

std::string describe_tipping(const Json& report);
// `paths(member)` gives the outputs on either side of its border, which the report lacks.
std::vector<Picture> tipping_pictures(const Ensemble& ensemble, const Json& points,
                                      const std::function<Json(std::size_t)>& paths, Page& page);

}  // namespace firmnet
