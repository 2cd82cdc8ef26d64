// Quantiles of the aggregates across the replicas of each sweep point.
#pragma once

#include "host/report/plot.hpp"
#include "host/results/records.hpp"

namespace firmnet {

double quantile(const std::vector<double>& sorted, double level);

// A median with two bands round it.
Chart empty_band_chart(const std::string& name, const std::string& point);
void add_to_bands(Chart& chart, double step, std::vector<double> values);

class Bands final : public RecordSink {
 public:
  Bands(Path file, const Experiment& experiment) : file_(std::move(file)), experiment_(experiment) {}
  void add(std::uint64_t member, const RecordView& records, const std::vector<std::string>& firms) override;
  void commit() override;

  // Of the first few points; filled by commit.
  std::vector<Chart> charts;
  // Names the others, if there are any.
  [[nodiscard]] std::string note() const;

 private:
  struct Point {
    std::vector<std::int64_t> steps;
    std::vector<std::vector<double>> replicas;  // each is rows of aggregates
  };

  Path file_;
  const Experiment& experiment_;
  std::map<std::uint64_t, Point> points_;
  std::size_t held_ = 0;
  std::vector<std::string> undrawn_;
};

}  // namespace firmnet
