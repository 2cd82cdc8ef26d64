#include "host/text/decode.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>

#include "host/support/messages.hpp"

namespace firmnet {
namespace {

using namespace std::string_view_literals;

std::string convert(std::string& bytes, const std::string& encoding, const std::string& place) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    refuse("{}: the encoding \"{}\" is unknown. `iconv --list` shows the names", place, encoding);
  }
  std::string text;
  std::array<char, 1 << 14> block{};
  char* input = bytes.data();
  std::size_t input_left = bytes.size();
  bool failed = false;
  while (input_left > 0 && !failed) {
    char* output = block.data();
    std::size_t output_left = block.size();
    failed = iconv(converter, &input, &input_left, &output, &output_left) == std::size_t(-1) && errno != E2BIG;
    text.append(block.data(), output);
  }
  iconv_close(converter);
  if (failed) {
    refuse("{}, line {}: this is not text in UTF-8 or {}. Save the file as UTF-8", place,
           std::ranges::count(text, '\n') + 1, encoding);
  }
  return text;
}

std::string guess_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32";
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) return "UTF-16";
  std::array<std::size_t, 2> zeros{};
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 400);
  for (std::size_t at = 0; at < sample; ++at) zeros[at % 2] += bytes[at] == '\0' ? 1 : 0;
  if (zeros[1] > sample / 4 && zeros[0] == 0) return "UTF-16LE";
  if (zeros[0] > sample / 4 && zeros[1] == 0) return "UTF-16BE";
  return is_utf8(bytes) ? "" : "WINDOWS-1252";
}

constexpr std::array spaces{" "sv,        "\t"sv,           "\n"sv,           "\r"sv,
                            "\xC2\xA0"sv, "\xE2\x80\xAF"sv, "\xE2\x80\x8B"sv, "\xEF\xBB\xBF"sv};

}  // namespace

bool is_utf8(std::string_view bytes) {
  for (std::size_t at = 0; at < bytes.size();) {
    const auto lead = static_cast<unsigned char>(bytes[at++]);
    if (lead < 0x80) continue;
    if (lead < 0xC2 || lead > 0xF4) return false;
    const int following = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3;
    std::uint32_t code = lead & (0x3FU >> following);
    for (int k = 0; k < following; ++k) {
      if (at == bytes.size() || (bytes[at] & 0xC0) != 0x80) return false;
      code = code << 6 | (bytes[at++] & 0x3F);
    }
    const bool overlong = code < (following == 2 ? 0x800U : following == 3 ? 0x10000U : 0U);
    if (overlong || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) return false;
  }
  return true;
}

std::string decode_text(std::string bytes, const std::string& place, const std::string& encoding) {
  const std::string chosen = encoding.empty() ? guess_encoding(bytes) : encoding;
  if (!chosen.empty()) bytes = convert(bytes, chosen, place);
  if (encoding.empty() && chosen == "WINDOWS-1252") warn("{}: is not UTF-8, and was read as Windows-1252", place);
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
  std::string name = lower_case(trimmed(text));
  std::ranges::replace(name, ' ', '_');
  return name;
}

}  // namespace firmnet
