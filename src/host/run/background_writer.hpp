#pragma once

#include <condition_variable>
#include <deque>
#include <thread>

#include "host/run/chunk_runner.hpp"

namespace firmnet {

// Keeps the disk's pauses away from the threads that simulate.
class BackgroundWriter {
 public:
  BackgroundWriter(const std::string& hash, const ChunkSink& sink)
      : hash_(hash), sink_(sink), thread_([this] { drain(); }) {}
  ~BackgroundWriter() { close(); }

  void push(std::uint64_t chunk, std::vector<Outcome> outcomes) {
    constexpr std::size_t most_waiting = 8;
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return waiting_.size() < most_waiting || failure_; });
    if (failure_) std::rethrow_exception(failure_);
    waiting_.emplace_back(chunk, std::move(outcomes));
    changed_.notify_all();
  }

  void finish() {
    close();
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  void close() {
    {
      const std::lock_guard lock(mutex_);
      closed_ = true;
    }
    changed_.notify_all();
    if (thread_.joinable()) thread_.join();
  }

  void drain() {
    std::unique_lock lock(mutex_);
    while (!failure_) {
      changed_.wait(lock, [&] { return !waiting_.empty() || closed_; });
      if (waiting_.empty()) return;
      const auto next = std::move(waiting_.front());
      waiting_.pop_front();
      lock.unlock();
      std::exception_ptr failure;
      try {
        sink_(next.first, encode_chunk(hash_, next.first, next.second));
      } catch (...) {
        failure = std::current_exception();
      }
      lock.lock();
      failure_ = failure;
      changed_.notify_all();
    }
  }

  const std::string& hash_;
  const ChunkSink& sink_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::pair<std::uint64_t, std::vector<Outcome>>> waiting_;
  std::exception_ptr failure_;
  bool closed_ = false;
  std::thread thread_;
};

}  // namespace firmnet
