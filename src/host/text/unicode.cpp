#include "host/text/unicode.hpp"

#include <utf8proc.h>

#include <array>
#include <cstdlib>
#include <memory>

namespace firmnet {
namespace {

const utf8proc_uint8_t* bytes_of(std::string_view text) {
  return reinterpret_cast<const utf8proc_uint8_t*>(text.data());
}

// Bytes that are no UTF-8 are left as they are.
std::string mapped(std::string_view text, int options) {
  utf8proc_uint8_t* result = nullptr;
  const utf8proc_ssize_t size =
      utf8proc_map(bytes_of(text), utf8proc_ssize_t(text.size()), &result,
                   utf8proc_option_t(options | UTF8PROC_STABLE | UTF8PROC_COMPAT | UTF8PROC_COMPOSE | UTF8PROC_IGNORE));
  const std::unique_ptr<utf8proc_uint8_t, decltype(&std::free)> owner(result, std::free);
  return size < 0 ? std::string(text) : std::string(reinterpret_cast<const char*>(result), size);
}

std::string normal_form(std::string_view text, bool fold) {
  std::string form = is_ascii(text) ? std::string(text) : mapped(text, fold ? UTF8PROC_CASEFOLD : 0);
  std::size_t kept = 0;
  for (const char c : form) {
    const bool is_space = c == ' ' || c == '\t' || c == '\n' || c == '\r';
    if (is_space && (kept == 0 || form[kept - 1] == ' ')) continue;
    form[kept++] = is_space ? ' ' : fold && c >= 'A' && c <= 'Z' ? char(c - 'A' + 'a') : c;
  }
  form.resize(kept > 0 && form[kept - 1] == ' ' ? kept - 1 : kept);
  return form;
}

bool is_letter_or_digit(utf8proc_int32_t code) {
  if (code < 0x80) return code < 0 || std::isalnum(code) != 0;
  const utf8proc_category_t category = utf8proc_category(code);
  // Symbols count, so that names made of them stay apart.
  return category <= UTF8PROC_CATEGORY_NO || category == UTF8PROC_CATEGORY_SO;
}

}  // namespace

std::string normalised(std::string_view text) { return normal_form(text, false); }

std::string folded(std::string_view text) { return normal_form(text, true); }

bool is_utf8(std::string_view bytes) {
  utf8proc_int32_t code = 0;
  for (utf8proc_ssize_t size = 0; !bytes.empty(); bytes.remove_prefix(size)) {
    if ((size = utf8proc_iterate(bytes_of(bytes), std::ssize(bytes), &code)) < 0) return false;
  }
  return true;
}

bool append_character(std::string& text, int code) {
  if (code <= 0 || !utf8proc_codepoint_valid(code)) return false;
  std::array<utf8proc_uint8_t, 4> bytes{};
  text.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(code, bytes.data()));
  return true;
}

std::string letters_and_digits(std::string_view text) {
  const std::string form = folded(text);
  std::string key;
  for (std::string_view rest = form; !rest.empty();) {
    utf8proc_int32_t code = -1;
    const auto size =
        std::size_t(std::max<utf8proc_ssize_t>(1, utf8proc_iterate(bytes_of(rest), std::ssize(rest), &code)));
    if (is_letter_or_digit(code)) {
      key += rest.substr(0, size);
    } else if (!key.empty() && key.back() != '_') {
      key += '_';
    }
    rest.remove_prefix(size);
  }
  if (key.ends_with('_')) key.pop_back();
  return key;
}

}  // namespace firmnet
