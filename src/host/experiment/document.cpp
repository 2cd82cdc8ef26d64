#include "host/experiment/document.hpp"

#include <algorithm>
#include <set>

#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {
namespace {

// The last byte of the comment or the text that opens at `at`. Only text in three quotes goes on past its line.
std::size_t end_of_quoted(std::string_view text, std::size_t at) {
  const char mark = text[at];
  const std::string three(3, mark);
  const bool is_long = mark != '#' && text.substr(at).starts_with(three);
  for (at += is_long ? 3 : 1; at < text.size(); ++at) {
    if (text[at] == '\n' && !is_long) return at - 1;
    if (mark == '"' && text[at] == '\\' && text.substr(at + 1, 1) != "\n") {
      ++at;
    } else if (mark != '#' && text.substr(at).starts_with(is_long ? three : std::string{mark})) {
      return is_long ? std::min(text.find_first_not_of(mark, at), text.size()) - 1 : at;
    }
  }
  return text.size() - 1;
}

// The parser recurses on brackets and on dotted keys, so their depth is checked first. Gives the lines that begin
// inside text.
std::set<int> check_nesting(std::string_view text, const std::string& source) {
  std::set<int> continued;
  int depth = 0;
  int dots = 0;
  int line = 1;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '"' || c == '\'' || c == '#') {
      for (const std::size_t last = end_of_quoted(text, at); at < last;) {
        if (text[++at] == '\n') continued.insert(++line);
      }
    }
    line += c == '\n' ? 1 : 0;
    depth = std::max(0, depth + (c == '[' || c == '{' ? 1 : c == ']' || c == '}' ? -1 : 0));
    dots = c == '.' ? dots + 1 : c == ',' || c == '=' || c == '\n' ? 0 : dots;
    if (depth > limits::nesting || dots > limits::nesting) {
      refuse("{}, line {}: nests deeper than the limit of {}. No key needs more than three levels", source, line,
             limits::nesting);
    }
  }
  return continued;
}

// Respells `key = 0,45`, `key = 20 000` or `key = Inf` as TOML, which has no other meaning for them.
std::string respell_line(std::string_view line, const std::string& source, int number) {
  line = trimmed(line);
  const std::size_t equals = line.find('=');
  if (line.starts_with('#') || equals == std::string_view::npos ||
      line.substr(0, equals).find('{') != std::string_view::npos) {
    return std::string(line);
  }
  const std::string key(trimmed(line.substr(0, equals)));
  const std::string_view rest = line.substr(equals + 1);
  const std::string value = lower_case(trimmed(rest.substr(0, rest.find('#'))));
  if (value == "true" || value == "false") return key + " = " + value;
  const std::optional<double> with_point = parse_number(value, '.');
  if (with_point && parse_number(value, ',') && has(value, ',')) {
    refuse("{}, line {}: \"{}\" could have a decimal comma or a thousands separator. Write it without the comma",
           source, number, value);
  }
  const std::optional<double> parsed = value.starts_with('(') ? std::nullopt
                                       : with_point           ? with_point
                                                              : parse_number(value, ',');
  if (parsed) refuse_bare_list(fmt::format("{}, line {}", source, number), key, value);
  return key + " = " + (parsed ? toml_number(*parsed) : std::string(trimmed(rest)));
}

// toml++ 3.3 has undefined behaviour on some characters outside ASCII, so it never sees any: they pass through
// it as a tilde and two hexadecimal digits a byte.
std::string to_ascii(std::string_view text) {
  std::string ascii;
  for (const char c : text)
    ascii += c == '~' || (c & 0x80) != 0 ? fmt::format("~{:02x}", static_cast<unsigned char>(c)) : std::string{c};
  return ascii;
}

std::string from_ascii(std::string_view ascii) {
  std::string text;
  for (std::size_t at = 0; at < ascii.size(); ++at) {
    const bool escaped = ascii[at] == '~' && at + 2 < ascii.size() &&
                         ascii.substr(at + 1, 2).find_first_not_of("0123456789abcdef") == std::string_view::npos;
    text += escaped ? char(std::stoi(std::string(ascii.substr(at + 1, 2)), nullptr, 16)) : ascii[at];
    at += escaped ? 2 : 0;
  }
  return text;
}

[[noreturn]] void refuse_type(const Entry& entry, const char* wanted) {
  refuse("{}: {} must be {}", entry.place, entry.name, wanted);
}

}  // namespace

void refuse_bare_list(const std::string& place, const std::string& key, const std::string& number) {
  const std::string leaf = canonical_name(key.substr(key.rfind('.') + 1));
  if ((leaf != "values" && leaf != "members") || number.find(',') == std::string::npos) return;
  refuse("{0}: {1} could be a list, or one number with a decimal comma. Write [{1}] for a list, or use a decimal point",
         place, number);
}

toml::table override_as_text(const std::string& text) { return toml::table{{"value", to_ascii(text)}}; }

toml::table parse_toml(std::string bytes, const std::string& source) {
  const std::string text = decode_text(std::move(bytes), source);
  const std::set<int> continued = check_nesting(text, source);
  std::vector<std::string> lines;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t end = std::min(text.find('\n', at), text.size());
    const std::string line = text.substr(at, end - at);
    const int number = int(lines.size()) + 1;
    lines.push_back(continued.contains(number) ? line : respell_line(line, source, number));
    at = end + 1;
  }
  try {
    return toml::parse(to_ascii(fmt::format("{}\n", fmt::join(lines, "\n"))), std::string(source));
  } catch (const toml::parse_error& error) {
    const std::size_t line = error.source().begin.line;
    const std::string shown = line >= 1 && line <= lines.size() ? lines[line - 1].substr(0, 80) : "";
    refuse("{}, line {}: `{}` is not valid TOML ({}). Write key = value, with text in straight quotes and paths with /",
           source, line, shown, error.description());
  }
}

toml::table parse_override_value(const std::string& text) {
  try {
    toml::table parsed = parse_toml("value = " + text, "--set");
    if (parsed.size() == 1 && !parsed["value"].is_date() && !parsed["value"].is_time()) return parsed;
  } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): a bare word is text
  }
  return override_as_text(text);
}

double Entry::number() const {
  if (node->is_integer()) return double(node->as_integer()->get());
  if (node->is_floating_point()) return node->as_floating_point()->get();
  if (node->is_string() && node->as_string()->get().find(',') == std::string::npos) {
    if (const auto parsed = parse_number(text())) return *parsed;
  }
  refuse_type(*this, "a number, such as 0.5");
}

bool Entry::flag() const {
  if (!node->is_boolean()) refuse_type(*this, "true or false");
  return node->as_boolean()->get();
}

std::string Entry::text() const {
  if (node->is_number()) return format_number(number());
  if (const auto* date = node->as_date())
    return fmt::format("{:04}-{:02}-{:02}", date->get().year, date->get().month, date->get().day);
  if (!node->is_string()) refuse_type(*this, "text in quotes");
  std::string words = from_ascii(node->as_string()->get());
  if (!is_utf8(words) || words.find('\0') != std::string::npos) refuse_type(*this, "text in UTF-8");
  return words;
}

std::string Entry::choice(const std::vector<std::string>& choices) const {
  std::string word = canonical_name(text());
  if (std::ranges::count(choices, word) == 0) {
    refuse("{}: \"{}\" is not a choice for {}. Did you mean \"{}\"? The choices are {}", place, word, name,
           nearest(word, choices), list_of(choices, 20));
  }
  return word;
}

Path Entry::path() const {
  std::error_code error;
  const Path given = text();
  if (given.empty()) return given;
  return overridden && std::filesystem::exists(given, error) ? given : folder / given;
}

Entry Entry::nested(const toml::node& inner, std::string inner_name) const {
  const toml::source_region& region = inner.source();
  const bool in_file = !overridden && region.path != nullptr;
  return {&inner, std::move(inner_name), in_file ? fmt::format("{}, line {}", *region.path, region.begin.line) : place,
          folder, overridden};
}

std::vector<Entry> Entry::items() const {
  if (!node->is_array()) return {*this};
  std::vector<Entry> found;
  for (const toml::node& item : *node->as_array()) found.push_back(nested(item, name));
  return found;
}

std::vector<Entry> Entry::children() const {
  if (!node->is_table()) refuse("{}: {} must be a table. Write [{}] above its keys", place, name, name);
  std::vector<Entry> found;
  std::set<std::string> seen;
  for (const auto& [key, value] : *node->as_table()) {
    found.push_back(nested(value, (name.empty() ? "" : name + ".") + canonical_name(from_ascii(key.str()))));
    if (!seen.insert(found.back().name).second)
      refuse("{}: {} is set twice. Remove one", found.back().place, found.back().name);
  }
  std::ranges::stable_sort(found, {}, [](const Entry& entry) { return entry.node->source().begin.line; });
  return found;
}

}  // namespace firmnet
