#include "host/text/numbers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "host/support/numeric.hpp"
#include "host/text/decode.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {
namespace {

using namespace std::string_view_literals;

bool is_digit(char c) { return c >= '0' && c <= '9'; }

bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

// Moves the integer part to `digits`. Groups after the first must have three digits.
bool take_integer_part(std::string_view& text, char decimal, std::string& digits) {
  const std::array separators{
      decimal == '.' ? ","sv : "."sv, " "sv, "'"sv, "\xC2\xA0"sv, "\xE2\x80\xAF"sv, "\xE2\x80\x89"sv, "\xE2\x80\x99"sv};
  for (bool first = true;; first = false) {
    const std::size_t count = std::ranges::find_if_not(text, is_digit) - text.begin();
    if (!first && count != 3) return false;
    digits += text.substr(0, count);
    text.remove_prefix(count);
    if (std::ranges::none_of(separators, [&](std::string_view separator) { return take_prefix(text, separator); }))
      return true;
    if (first && (count == 0 || count > 3 || digits[0] == '0')) return false;
  }
}

// Nearly every cell of a table is such a number.
std::optional<double> plain_number(std::string_view text, char decimal) {
  const std::size_t first = text.starts_with('-') ? 1 : 0;
  if (text.size() <= first || !is_digit(text[first]) || !is_digit(text.back())) return std::nullopt;
  if (decimal != '.' && text.find('.') != std::string_view::npos) return std::nullopt;
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

// Other compatibility forms stay out: normalised, the footnote mark of 12¹ would make 121.
bool is_full_width(std::string_view text) {
  bool found = false;
  for (; !text.empty(); text.remove_prefix(1)) {
    if ((text[0] & 0x80) == 0) continue;
    if (text.size() < 3 || !text.starts_with("\xEF\xBC")) return false;
    text.remove_prefix(2);
    found = true;
  }
  return found;
}

}  // namespace

std::optional<double> parse_number(std::string_view text, char decimal) {
  if (text.empty() || text.size() > 400) return std::nullopt;
  if (const std::optional<double> value = plain_number(text, decimal)) return value;
  text = trimmed(text);
  if (text.empty()) return std::nullopt;
  if (is_full_width(text)) {
    const std::string narrow = normalised(text);
    return is_ascii(narrow) ? parse_number(narrow, decimal) : std::nullopt;
  }
  bool negative = text.size() > 2 && text.front() == '(' && text.back() == ')';
  if (negative) {
    text = text.substr(1, text.size() - 2);
  } else {
    // Japanese tables mark a negative number with a triangle.
    constexpr std::array minus{"-"sv, "\u2212"sv, "\u2013"sv, "\u25B3"sv, "\u25B2"sv};
    negative = std::ranges::any_of(minus, [&](std::string_view sign) { return take_prefix(text, sign); });
    if (!negative) take_prefix(text, "+");
  }
  if (text.empty()) return std::nullopt;
  if (!is_digit(text[0]) && text[0] != decimal) {
    const std::string word = lower_case(text);
    if (word != "inf" && word != "infinity" && word != "\xE2\x88\x9E") return std::nullopt;
    return negative ? -infinity : infinity;
  }
  std::string plain;
  if (!take_integer_part(text, decimal, plain)) return std::nullopt;
  if (!text.empty() && text[0] == decimal) {
    plain += '.';
    text.remove_prefix(1);
  }
  plain += text;
  double value = 0;
  const auto [end, error] = std::from_chars(plain.data(), plain.data() + plain.size(), value);
  if (error != std::errc() || end != plain.data() + plain.size()) return std::nullopt;
  return negative ? -value : value;
}

bool means_empty(std::string_view text) {
  constexpr std::array signs{""sv,
                             "-"sv,
                             "--"sv,
                             "---"sv,
                             "."sv,
                             ".."sv,
                             "..."sv,
                             ":"sv,
                             "\xE2\x80\x93"sv,
                             "\xE2\x80\x94"sv,
                             "\xE2\x80\xA6"sv,
                             "\uFF0D"sv};
  return std::ranges::find(signs, trimmed(text)) != signs.end();
}

bool means_missing(std::string_view text) {
  const std::string key = letters_and_digits(text);
  return means_empty(text) || key == "na" || key == "n_a" || key == "nan";
}

void append_number(std::string& text, double value) {
  if (std::isnan(value)) return;
  std::array<char, 32> digits{};
  char* const first = digits.data();
  const bool whole = std::abs(value) < 1e15 && value == std::floor(value);
  text.append(first, whole ? std::to_chars(first, first + digits.size(), std::int64_t(value)).ptr
                           : std::to_chars(first, first + digits.size(), value).ptr);
}

std::string toml_number(double value) {
  // Written out, it would be an integer too large for TOML.
  return std::isfinite(value) && std::abs(value) >= 1e18 ? fmt::format("{:.16e}", value) : format_number(value);
}

std::string format_number(double value) {
  std::string text;
  append_number(text, value);
  return text;
}

}  // namespace firmnet
