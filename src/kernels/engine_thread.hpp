// What a thread needs while it works for the engine, whoever started it.
#pragma once

#include <atomic>
#include <cfenv>

namespace firmnet::kernels {

// While one lives, its thread rounds to nearest, keeps denormals and traps nothing, and knows which flag cancels its
// work. A caller's mode may be any other: merely loading a library built with -ffast-math flushes denormals to zero.
class EngineThread {
 public:
  // With no flag, that of the enclosing one holds.
  explicit EngineThread(const std::atomic<bool>* cancelled = nullptr) : outer_flag_(flag) {
    std::fegetenv(&callers_mode_);
    std::fesetenv(FE_DFL_ENV);
    if (cancelled != nullptr) flag = cancelled;
  }
  ~EngineThread() {
    flag = outer_flag_;
    std::fesetenv(&callers_mode_);
  }
  EngineThread(const EngineThread&) = delete;
  EngineThread& operator=(const EngineThread&) = delete;

  // For the threads that this one starts. Null if nothing can cancel it.
  static const std::atomic<bool>* cancel_flag() { return flag; }

 private:
  static inline thread_local const std::atomic<bool>* flag = nullptr;

  const std::atomic<bool>* outer_flag_;
  std::fenv_t callers_mode_{};
};

}  // namespace firmnet::kernels
