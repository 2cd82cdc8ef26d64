#include "host/support/messages.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>

namespace firmnet {
namespace {

std::mutex warning_mutex;
WarningCollector* innermost_collector = nullptr;
std::vector<std::string> warnings_given;

}  // namespace

void emit_warning(const std::string& message) {
  constexpr std::size_t most = 100;
  const std::lock_guard lock(warning_mutex);
  std::vector<std::string>& given = innermost_collector != nullptr ? innermost_collector->messages : warnings_given;
  if (given.size() >= most || std::ranges::find(given, message) != given.end()) return;
  given.push_back(message);
  if (innermost_collector == nullptr) fmt::print(stderr, "warning: {}\n", printable(message));
}

WarningCollector::WarningCollector() {
  const std::lock_guard lock(warning_mutex);
  outer_ = innermost_collector;
  innermost_collector = this;
}

// Two threads' collectors need not end in the order that they began.
WarningCollector::~WarningCollector() {
  const std::lock_guard lock(warning_mutex);
  WarningCollector** link = &innermost_collector;
  while (*link != this) link = &(*link)->outer_;
  *link = outer_;
}

std::string list_of(const std::vector<std::string>& items, std::size_t most) {
  const std::size_t shown = std::min(items.size(), most);
  const std::string text = fmt::format("{}", fmt::join(items.begin(), items.begin() + std::ptrdiff_t(shown), ", "));
  return shown < items.size() ? fmt::format("{} and {} more", text, items.size() - shown) : text;
}

int edit_distance(std::string_view a, std::string_view b) {
  a = a.substr(0, 100);
  b = b.substr(0, 100);
  std::vector<int> before(b.size() + 1), previous(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    before.swap(previous);
    previous.swap(row);
    row[0] = int(i);
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({previous[j] + 1, row[j - 1] + 1, previous[j - 1] + int(a[i - 1] != b[j - 1])});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) row[j] = std::min(row[j], before[j - 2] + 1);
    }
  }
  return row.back();
}

std::string nearest(std::string_view word, const std::vector<std::string>& candidates) {
  if (candidates.empty()) return "";
  return *std::ranges::min_element(candidates, {}, [&](const std::string& name) { return edit_distance(word, name); });
}

std::string printable(std::string_view text, bool keep_lines) {
  const auto is_plain = [&](unsigned char byte) {
    return (byte >= 0x20 && byte < 0x7F) || (keep_lines && byte == '\n');
  };
  if (std::ranges::all_of(text, is_plain)) return std::string(text);
  std::string shown;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const auto byte = static_cast<unsigned char>(text[at]);
    const bool high_control = byte == 0xC2 && at + 1 < text.size() && static_cast<unsigned char>(text[at + 1]) < 0xA0;
    if (high_control) {
      shown += fmt::format("\\x{:02x}", static_cast<unsigned char>(text[++at]));
    } else if (byte == '\n' && !keep_lines) {
      // A label that is wrapped in its cell.
      while (at + 1 < text.size() && (text[at + 1] == ' ' || text[at + 1] == '\n')) ++at;
      if (!shown.ends_with(' ')) shown += ' ';
    } else if ((byte < 0x20 && byte != '\n') || byte == 0x7F) {
      shown += fmt::format("\\x{:02x}", byte);
    } else {
      shown += text[at];
    }
  }
  return shown;
}

std::string shell_path(const std::string& path) { return shell_word(path.starts_with('-') ? "./" + path : path); }

std::string shell_word(const std::string& text) {
  const auto plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || std::string_view("-_./=:,+@").find(char(c)) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, plain)) return text;
  // Control characters are not printed as they are, but bash, zsh and ksh read them back from $'...'.
  if (printable(text) != text) {
    std::string escaped = "$'";
    for (const unsigned char c : text) escaped += plain(c) ? std::string(1, char(c)) : fmt::format("\\x{:02x}", c);
    return escaped + "'";
  }
  std::string quoted = "'";
  for (const char c : text) quoted += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return quoted + "'";
}

}  // namespace firmnet
