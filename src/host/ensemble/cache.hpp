// Remembers what members share, so that each distinct thing is made once.
#pragma once

#include <deque>
#include <future>
#include <memory>
#include <mutex>
#include <string>
#include <unordered_map>

#include "host/support/cancel.hpp"

namespace firmnet {

template <class Value>
class Cache {
 public:
  using Pointer = std::shared_ptr<const Value>;

  // `make` runs outside the lock; other threads that want the same value wait for it. `weight` is roughly
  // the numbers that the value holds: the oldest values go once the total is large.
  template <class Make>
  Pointer get(const std::string& key, std::size_t weight, const Make& make) {
    constexpr std::size_t most_weight = 1'000'000;
    std::promise<Pointer> promise;
    std::unique_lock lock(mutex_);
    if (const auto found = values_.find(key); found != values_.end()) {
      const std::shared_future<Pointer> known = found->second;
      lock.unlock();
      try {
        return known.get();
      } catch (const Interrupted&) {
        // The thread that was making it may have served another call.
        stop_if_cancelled();
        return get(key, weight, make);
      }
    }
    values_.emplace(key, promise.get_future().share());
    arrivals_.emplace_back(key, weight + 100);
    for (total_weight_ += arrivals_.back().second; total_weight_ > most_weight && arrivals_.size() > 4;
         arrivals_.pop_front()) {
      total_weight_ -= arrivals_.front().second;
      values_.erase(arrivals_.front().first);
    }
    lock.unlock();
    try {
      Pointer value = make();
      promise.set_value(value);
      return value;
    } catch (const Interrupted&) {
      lock.lock();
      values_.erase(key);
      promise.set_exception(std::current_exception());
      throw;
    } catch (...) {
      promise.set_exception(std::current_exception());
      throw;
    }
  }

 private:
  std::mutex mutex_;
  std::unordered_map<std::string, std::shared_future<Pointer>> values_;
  std::deque<std::pair<std::string, std::size_t>> arrivals_;
  std::size_t total_weight_ = 0;
};

}  // namespace firmnet
