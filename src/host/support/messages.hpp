// Errors and warnings for the user.
#pragma once

#include <fmt/format.h>
#if FMT_VERSION >= 110000
#include <fmt/ranges.h>  // where fmt::join has moved
#endif

#include <functional>
#include <string>
#include <vector>

#include "firmnet/error.hpp"

namespace firmnet {

template <class... Arguments>
[[noreturn]] void refuse(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  throw InputError(fmt::format(format, std::forward<Arguments>(arguments)...));
}

// A fault of one member, which need not end a run of many. The reason names no place, so that results do not depend
// on where the experiment lay.
class ImpossibleMember : public InputError {
 public:
  ImpossibleMember(const std::string& place, const std::string& reason)
      : InputError(place + ": " + reason), reason_at_(place.size() + 2) {}
  [[nodiscard]] std::string reason() const { return std::string(what()).substr(reason_at_); }

 private:
  std::size_t reason_at_;
};

template <class... Arguments>
[[noreturn]] void refuse_member(const std::string& place, fmt::format_string<Arguments...> format,
                                Arguments&&... arguments) {
  throw ImpossibleMember(place, fmt::format(format, std::forward<Arguments>(arguments)...));
}

void emit_warning(const std::string& message);

// Each distinct warning is given once, however many members raise it.
template <class... Arguments>
void warn(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  emit_warning(fmt::format(format, std::forward<Arguments>(arguments)...));
}

// While one lives, warnings go to it instead of standard error.
class WarningCollector {
 public:
  WarningCollector();
  ~WarningCollector();
  WarningCollector(const WarningCollector&) = delete;
  WarningCollector& operator=(const WarningCollector&) = delete;

  std::vector<std::string> messages;

 private:
  WarningCollector* outer_;
};

// "a, b, c and 4 more"
std::string list_of(const std::vector<std::string>& items, std::size_t most = 8);

int edit_distance(std::string_view a, std::string_view b);
std::string nearest(std::string_view word, const std::vector<std::string>& candidates);

// Control characters made visible, so that a name cannot drive the terminal. A line break becomes a space, unless it is
// kept.
std::string printable(std::string_view text, bool keep_lines = false);

// One word for a shell, which is printable as it is.
std::string shell_word(const std::string& text);
// The same for a path that must not pass for a flag.
std::string shell_path(const std::string& path);

}  // namespace firmnet
