// The TOML of an experiment with the command line's overrides merged in, and typed access to its values.
#pragma once

#include <toml++/toml.h>

#include "host/support/files.hpp"

namespace firmnet {

// A value with the place where it was set.
struct Entry {
  const toml::node* node;
  std::string name;  // in full, such as model.speed
  std::string place;
  Path folder;  // what a path in it is relative to
  bool overridden;

  [[nodiscard]] double number() const;
  [[nodiscard]] bool flag() const;
  [[nodiscard]] std::string text() const;
  [[nodiscard]] std::string choice(const std::vector<std::string>& choices) const;
  [[nodiscard]] Path path() const;
  // An array's elements; any other value is a list of one.
  [[nodiscard]] std::vector<Entry> items() const;
  // A table's entries, by canonical name, in the order of their lines.
  [[nodiscard]] std::vector<Entry> children() const;
  [[nodiscard]] std::string leaf() const { return name.substr(name.rfind('.') + 1); }

  [[nodiscard]] Entry nested(const toml::node& inner, std::string inner_name) const;
};

toml::table parse_toml(std::string bytes, const std::string& source);

// KEY=VALUE as a table with the one entry "value". Anything that is not a TOML value is text.
toml::table parse_override_value(const std::string& text);
toml::table override_as_text(const std::string& text);
// For a key that takes a list, and a value that reads as one number.
void refuse_bare_list(const std::string& place, const std::string& key, const std::string& number);

}  // namespace firmnet
