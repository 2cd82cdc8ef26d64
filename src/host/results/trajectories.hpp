// Pictures of the first few recorded members.
#pragma once

#include "host/report/plot.hpp"
#include "host/results/records.hpp"

namespace firmnet {

class Trajectories final : public RecordSink {
 public:
  explicit Trajectories(const Ensemble& ensemble) : ensemble_(ensemble) {}
  void add(std::uint64_t member, const RecordView& records, const std::vector<std::string>& firms) override;
  void commit() override {}

  std::vector<Chart> charts;
  // Names the members and series that have none, if there are any.
  [[nodiscard]] std::string note() const;

 private:
  // make(first row) gives a chart. If it is an envelope of a path that still moves, a close-up of its end follows.
  void draw(const std::string& title, const RecordView& records, const std::function<Chart(std::size_t)>& make);

  const Ensemble& ensemble_;
  std::uint64_t members_ = 0, first_undrawn_ = 0;
  std::vector<std::string> undrawn_series_;
};

}  // namespace firmnet
