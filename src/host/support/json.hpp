#pragma once

#include <nlohmann/json.hpp>

namespace firmnet {

using Json = nlohmann::ordered_json;

// Paths need not be valid UTF-8, and must not make a run fail at its end.
inline std::string to_text(const Json& json) { return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n"; }

}  // namespace firmnet
