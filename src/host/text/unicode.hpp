// Names that look alike compare alike, however they were typed.
#pragma once

#include <algorithm>
#include <string>
#include <string_view>

namespace firmnet {

inline bool is_ascii(std::string_view text) {
  return std::ranges::none_of(text, [](char c) { return (c & 0x80) != 0; });
}

// In Unicode's form NFKC, which makes a no-break space a space and a full-width digit a digit. Invisible characters
// go, and a run of spaces becomes one. Case is kept.
std::string normalised(std::string_view text);
// The same, without case, in any script.
std::string folded(std::string_view text);
// Folded, with one underscore for each inner run of anything but letters and digits.
std::string letters_and_digits(std::string_view text);

bool is_utf8(std::string_view bytes);
// Returns false, and adds nothing, if there is no such character.
bool append_character(std::string& text, int code);

}  // namespace firmnet
