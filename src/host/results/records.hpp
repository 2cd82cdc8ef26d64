#pragma once

#include "host/analysis/outcome.hpp"

namespace firmnet {

// A member's records as rows: the start, then every recorded step.
class RecordView {
 public:
  RecordView(const Experiment& experiment, const Outcome& outcome, int firms)
      : numbers_(outcome.records),
        firms_(firms),
        aggregates_(experiment.aggregates().size()),
        width_(aggregates_ + experiment.series().size() * firms),
        first_step_(std::int64_t(outcome.features[Feature::FirstStep])),
        every_(std::int64_t(experiment.settings[Key::Every])) {}

  [[nodiscard]] std::size_t rows() const { return numbers_.size() / width_; }
  [[nodiscard]] std::size_t aggregates() const { return aggregates_; }
  [[nodiscard]] int firms() const { return int(firms_); }
  [[nodiscard]] std::int64_t step(std::size_t row) const {
    return row == 0 ? first_step_ : (first_step_ / every_ + std::int64_t(row)) * every_;
  }
  [[nodiscard]] double aggregate(std::size_t row, std::size_t index) const { return numbers_[row * width_ + index]; }
  [[nodiscard]] const double* series(std::size_t row, std::size_t index) const {
    return &numbers_[row * width_ + aggregates_ + index * firms_];
  }

 private:
  const std::vector<double>& numbers_;
  std::size_t firms_, aggregates_, width_;
  std::int64_t first_step_, every_;
};

// Takes the recorded members in order.
class RecordSink {
 public:
  virtual ~RecordSink() = default;
  virtual void add(std::uint64_t member, const RecordView& records, const std::vector<std::string>& firms) = 0;
  virtual void commit() = 0;
};

std::unique_ptr<RecordSink> series_csv(const Path& file, const Experiment& experiment);
std::unique_ptr<RecordSink> aggregates_csv(const Path& file, const Experiment& experiment);
std::unique_ptr<RecordSink> series_netcdf(const Path& file, const Experiment& experiment);

}  // namespace firmnet
