#include "host/text/decode.hpp"

#include <iconv.h>
#ifdef FIRMNET_HAS_UCHARDET
#include <uchardet/uchardet.h>
#endif

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <map>
#include <memory>
#include <set>

#include "host/support/messages.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {
namespace {

using namespace std::string_view_literals;

struct Conversion {
  std::string text;  // up to the first fault
  bool is_known = true, is_whole = false;
};

Conversion convert(std::string_view bytes, const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return {"", false, false};
  std::string text;
  std::array<char, 1 << 12> block;
  char* input = const_cast<char*>(bytes.data());
  std::size_t input_left = bytes.size();
  bool failed = false;
  // A last call with no input flushes a letter that was held back in case an accent followed.
  for (bool is_last = false; !is_last && !failed;) {
    is_last = input_left == 0;
    char* output = block.data();
    std::size_t output_left = block.size();
    failed = iconv(converter, is_last ? nullptr : &input, &input_left, &output, &output_left) == std::size_t(-1) &&
             errno != E2BIG;
    text.append(block.data(), output);
  }
  iconv_close(converter);
  return {std::move(text), true, !failed};
}

// The distinct words that are not ASCII. Among a table's numbers a detector would hardly see them.
std::string foreign_words(std::string_view bytes) {
  std::set<std::string_view> seen;
  std::string words;
  for (std::size_t at = 0; at < bytes.size() && words.size() < 1 << 14;) {
    // No byte below '@' is the second of a pair in the encodings of East Asia.
    std::size_t end = at;
    while (end < bytes.size() && static_cast<unsigned char>(bytes[end]) >= '@') ++end;
    const std::string_view word = bytes.substr(at, std::min<std::size_t>(end - at, 200));
    if (!is_ascii(word) && seen.insert(word).second) (words += word) += ' ';
    at = end + 1;
  }
  return words;
}

// Empty if there is no verdict.
std::string detected([[maybe_unused]] std::string_view words) {
#ifdef FIRMNET_HAS_UCHARDET
  const std::unique_ptr<uchardet, decltype(&uchardet_delete)> detector(uchardet_new(), uchardet_delete);
  // It gives no verdict on a few characters.
  for (std::size_t fed = 0; fed < 600 && !words.empty(); fed += words.size())
    uchardet_handle_data(detector.get(), words.data(), words.size());
  uchardet_data_end(detector.get());
  return uchardet_get_charset(detector.get());
#else
  return "";
#endif
}

std::string legacy_encoding(std::string_view bytes) {
  // What Windows writes under these names has a few more characters.
  static const std::map<std::string, std::string> windows{
      {"SHIFT_JIS", "CP932"}, {"BIG5", "CP950"}, {"UHC", "CP949"}, {"EUC-KR", "CP949"}, {"ISO-8859-9", "WINDOWS-1254"}};
  static const std::set<std::string> other_latin{"WINDOWS-1250", "ISO-8859-9", "WINDOWS-1257"};
  const std::string words = foreign_words(bytes);
  std::set<char> accents;
  std::size_t high = 0;
  std::size_t joined = 0;
  for (std::size_t at = 0; at < words.size(); ++at) {
    if ((words[at] & 0x80) == 0) continue;
    accents.insert(words[at]);
    ++high;
    joined += (words[at + 1] & 0x80) != 0 ? 1 : 0;
  }
  // In Latin script the high bytes stand alone, and a few of them do not tell the languages apart.
  const bool is_latin = joined * 3 < high || accents.size() < 4;
  const std::string found = detected(words);
  if (found.empty() || (is_latin && !(other_latin.contains(found) && high >= 5))) return "WINDOWS-1252";
  const std::string name = windows.contains(found) ? windows.at(found) : found;
  return name != "ISO-8859-1" && name != "ISO-8859-15" && convert(bytes, name).is_whole ? name : "WINDOWS-1252";
}

// Empty for UTF-8.
std::string guess_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32";
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) return "UTF-16";
  std::array<std::size_t, 2> zeros{};
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 400);
  for (std::size_t at = 0; at < sample; ++at) zeros[at % 2] += bytes[at] == '\0' ? 1 : 0;
  if (zeros[1] > sample / 4 && zeros[0] == 0) return "UTF-16LE";
  if (zeros[0] > sample / 4 && zeros[1] == 0) return "UTF-16BE";
  return is_utf8(bytes) ? "" : legacy_encoding(bytes);
}

constexpr std::array spaces{" "sv,           "\t"sv,           "\n"sv,           "\r"sv,
                            "\xC2\xA0"sv,    "\xE2\x80\xAF"sv, "\xE2\x80\x8B"sv, "\xE3\x80\x80"sv,
                            "\xEF\xBB\xBF"sv};

}  // namespace

std::string declared_encoding(std::string_view bytes) {
  const std::string opening =
      lower_case(bytes.substr(0, bytes.starts_with("<?xml") ? std::min<std::size_t>(bytes.find("?>"), 200) : 1024));
  const std::size_t key = opening.find(bytes.starts_with("<?xml") ? "encoding" : "charset");
  const std::size_t first = opening.find_first_not_of("= \"'", opening.find('=', key));
  return first == std::string::npos ? "" : opening.substr(first, opening.find_first_of("\"' ;/>", first) - first);
}

std::string to_utf8(std::string_view bytes, const std::string& encoding, const std::string& place) {
  Conversion conversion = convert(bytes, encoding);
  if (!conversion.is_known)
    refuse("{}: the encoding \"{}\" is unknown. `iconv --list` shows the names", place, encoding);
  if (!conversion.is_whole) {
    refuse(
        "{}, line {}: this is not text in UTF-8 or {}. Save the file as UTF-8. For a network's, you can also set "
        "network.encoding (--encoding)",
        place, std::ranges::count(conversion.text, '\n') + 1, encoding);
  }
  return std::move(conversion.text);
}

std::string decode_text(std::string bytes, const std::string& place, const std::string& encoding) {
  const std::string chosen = encoding.empty() ? guess_encoding(bytes) : encoding;
  if (!chosen.starts_with("UTF-") && encoding.empty() && bytes.find('\0') != std::string::npos)
    refuse("{}: holds binary data, not text. Save it as CSV or xlsx", place);
  if (!chosen.empty()) bytes = to_utf8(bytes, chosen, place);
  if (encoding.empty() && !chosen.empty() && !chosen.starts_with("UTF-")) {
    warn(
        "{}: is not UTF-8, and was read as {}. If its names look wrong, save it as UTF-8. For a network's file, you "
        "can also set network.encoding "
        "(--encoding)",
        place, chosen.starts_with("WINDOWS") ? "Windows" + chosen.substr(7) : chosen);
  }
  std::size_t kept = 0;
  std::size_t at = 0;
  while (std::string_view(bytes).substr(at).starts_with("\xEF\xBB\xBF")) at += 3;
  for (; at < bytes.size(); ++at) {
    if (bytes[at] == '\0') refuse("{}: holds binary data, not text. Save it as CSV or xlsx", place);
    if (bytes[at] == '\r' && at + 1 < bytes.size() && bytes[at + 1] == '\n') continue;
    bytes[kept++] = bytes[at] == '\r' ? '\n' : bytes[at];
  }
  if (kept > 0 && bytes[kept - 1] == '\x1A') --kept;
  bytes.resize(kept);
  return bytes;
}

std::string_view trimmed(std::string_view text) {
  const auto solid = [](char c) { return c > ' ' && c < '\x7F'; };
  while (!text.empty() && !(solid(text.front()) && solid(text.back()))) {
    const std::size_t before = text.size();
    for (const std::string_view space : spaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
    if (text.size() == before) break;
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? char(c - 'A' + 'a') : c;
  return lower;
}

std::string canonical_name(std::string_view text) {
  std::string name = folded(text);
  std::ranges::replace(name, ' ', '_');
  return name;
}

}  // namespace firmnet
