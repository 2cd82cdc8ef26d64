// The one place where the bytes of a user's file become text.
#pragma once

#include <string>
#include <string_view>

namespace firmnet {

// UTF-8 with \n line ends, from UTF-8, UTF-16, UTF-32 or a legacy encoding, which is detected with a warning. A
// non-empty `encoding` is an iconv name, and replaces the guess.
std::string decode_text(std::string bytes, const std::string& place, const std::string& encoding = "");
std::string to_utf8(std::string_view bytes, const std::string& encoding, const std::string& place);

// What an XML declaration or the head of a web page names, or nothing.
std::string declared_encoding(std::string_view bytes);

// Without outer spaces, no-break ones included.
std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);
// A header or key as we spell it: folded, with underscores for inner spaces.
std::string canonical_name(std::string_view text);

}  // namespace firmnet
