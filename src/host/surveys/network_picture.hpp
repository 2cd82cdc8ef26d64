#pragma once

#include "host/ensemble/start.hpp"
#include "host/report/plot.hpp"

namespace firmnet {

// The firms near those that a kick hits most, with their links. Its title says if others are left out.
Chart kick_chart(const Network& network, const Kick& kick, const std::string& title);

}  // namespace firmnet
