// Any loop that may take long can stop on Ctrl-C, without a flag being handed down to it.
#pragma once

#include "firmnet/firmnet.hpp"
#include "kernels/engine_thread.hpp"

namespace firmnet {

using kernels::EngineThread;

inline const std::atomic<bool>* cancel_flag_of(const Control* control) {
  return control != nullptr ? &control->cancel : nullptr;
}

// Heeds the flag of this thread's EngineThread.
inline void stop_if_cancelled() {
  const std::atomic<bool>* cancelled = EngineThread::cancel_flag();
  if (cancelled != nullptr && cancelled->load(std::memory_order_relaxed)) throw Interrupted("interrupted");
}

}  // namespace firmnet
