// Memory that records have already been downloaded into. Fresh pages would cost a feeder several times the copy.
#pragma once

#include <mutex>
#include <vector>

namespace firmnet {

class SpareRecords {
 public:
  void keep(std::vector<double> records) {
    const std::lock_guard lock(mutex_);
    if (records.empty() || records.capacity() > largest || numbers_ + records.capacity() > most_numbers) return;
    numbers_ += spares_.emplace_back(std::move(records)).capacity();
  }

  // Moves the records so far into a spare, if that is roomier.
  void lend(std::vector<double>& records) {
    const std::lock_guard lock(mutex_);
    if (spares_.empty() || spares_.back().capacity() <= records.capacity()) return;
    numbers_ -= spares_.back().capacity();
    spares_.back().assign(records.begin(), records.end());
    records = std::move(spares_.back());
    spares_.pop_back();
  }

 private:
  // Longer paths give up their pages as they are read.
  static constexpr std::size_t largest = 1 << 18;
  static constexpr std::size_t most_numbers = 1 << 24;

  std::mutex mutex_;
  std::vector<std::vector<double>> spares_;
  std::size_t numbers_ = 0;
};

}  // namespace firmnet
