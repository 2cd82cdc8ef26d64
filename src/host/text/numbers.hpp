// Numbers as people and spreadsheets write them, and as we do.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace firmnet {

// Reads a number whose decimal mark is `decimal`. The other mark, spaces and apostrophes may group thousands.
std::optional<double> parse_number(std::string_view text, char decimal = '.');

// Whether a cell is blank or a publisher's sign for nothing, such as --- or ..
bool means_empty(std::string_view text);
// That, or NA as R, pandas, spreadsheets and people write it.
bool means_missing(std::string_view text);

// The shortest text that reads back exactly; empty for NaN.
std::string format_number(double value);
std::string toml_number(double value);
void append_number(std::string& text, double value);

}  // namespace firmnet
