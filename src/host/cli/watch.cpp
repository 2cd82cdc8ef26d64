#include "host/cli/watch.hpp"

#include <unistd.h>

#include <csignal>

#include "host/support/messages.hpp"
#include "host/support/numeric.hpp"

namespace firmnet {
namespace {

std::atomic<Control*> watched = nullptr;

void request_stop(int /*signal*/) {
  if (Control* control = watched) control->cancel = true;
}

}  // namespace

std::string describe_duration(double seconds) {
  if (seconds < 60) return fmt::format("{:.{}f} s", seconds, seconds < 10 ? 1 : 0);
  const auto whole = std::int64_t(std::min(seconds, 1e15));
  return whole < 3600 ? fmt::format("{} min {:02} s", whole / 60, whole % 60)
                      : fmt::format("{} h {:02} min", whole / 3600, whole / 60 % 60);
}

Watch::Watch(Control& control, std::string unit, bool silent, std::function<std::string()> farewell)
    : control_(control), unit_(std::move(unit)), silent_(silent), farewell_(std::move(farewell)), thread_([this] {
        tick();
      }) {
  if (!silent)
    control.on_backend = [](const std::string& text) { fmt::print(stderr, "back end: {}\n", printable(text)); };
  watched = &control;
  std::signal(SIGINT, request_stop);
  std::signal(SIGTERM, request_stop);
}

Watch::~Watch() {
  std::signal(SIGINT, SIG_DFL);
  std::signal(SIGTERM, SIG_DFL);
  watched = nullptr;
  {
    const std::lock_guard lock(mutex_);
    over_ = true;
  }
  wake_.notify_all();
  thread_.join();
}

std::string Watch::progress(double seconds) const {
  constexpr std::size_t width = 24;
  const std::uint64_t total = control_.total;
  const std::uint64_t done = std::min<std::uint64_t>(control_.done, total);
  const std::string left = done == 0 ? describe_duration(seconds) + " so far"
                                     : describe_duration(seconds * double(total - done) / double(done)) + " left";
  return fmt::format("[{:-<{}}] {} of {} {}, {}", std::string(width * done / total, '#'), width, done, total, unit_,
                     left);
}

void Watch::tick() {
  // Files are only ever replaced whole, so a stop in the middle of slow set-up or writing loses nothing.
  constexpr double patience = 1.2;
  const bool terminal = isatty(STDERR_FILENO) != 0;
  const Stopwatch stopwatch;
  double last_running = 0;
  double next_line = terminal ? 0.3 : 5;
  bool drawn = false;
  std::unique_lock lock(mutex_);
  while (!wake_.wait_for(lock, std::chrono::milliseconds(100), [&] { return over_; })) {
    const double now = stopwatch.seconds();
    if (!control_.cancel) last_running = now;
    if (now - last_running > patience) {
      fmt::print(stderr, "{}{}\n", drawn ? "\n" : "", printable(farewell_(), true));
      _exit(1);
    }
    if (silent_ || control_.total == 0 || now < next_line) continue;
    fmt::print(stderr, fmt::runtime(terminal ? "\r{}\x1b[K" : "{}\n"), progress(now));
    drawn = terminal;
    next_line = terminal ? now : now + std::min(now, 60.0);
  }
  if (drawn) fmt::print(stderr, "\r\x1b[K");
}

}  // namespace firmnet
