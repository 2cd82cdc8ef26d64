// Shows a run's progress on standard error, and turns Ctrl-C and SIGTERM into a clean stop.
#pragma once

#include <condition_variable>
#include <functional>
#include <thread>

#include "host/support/cancel.hpp"

namespace firmnet {

class Watch {
 public:
  // `farewell` is the message to print if the program must stop without waiting for the run.
  Watch(Control& control, std::string unit, bool silent, std::function<std::string()> farewell);
  ~Watch();
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;

 private:
  void tick();
  [[nodiscard]] std::string progress(double seconds) const;

  Control& control_;
  EngineThread watched_thread_{&control_.cancel};
  std::string unit_;
  bool silent_;
  std::function<std::string()> farewell_;
  std::mutex mutex_;
  std::condition_variable wake_;
  bool over_ = false;
  std::thread thread_;
};

// "4 s", "3 min 20 s" or "5 h 02 min"
std::string describe_duration(double seconds);

}  // namespace firmnet
