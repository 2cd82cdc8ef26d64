// A figure of any kind. A study stores its own as data too, so that Python draws the same ones.
#pragma once

#include <variant>

#include "host/report/plot.hpp"
#include "host/support/json.hpp"

namespace firmnet {

struct Picture {
  std::string kind;  // as plot() in Python knows it. Several of one kind are its panels
  std::variant<Chart, Map, BarChart> figure;
};

std::string to_svg(const Picture& picture);
Json to_json(const Picture& picture);

}  // namespace firmnet
