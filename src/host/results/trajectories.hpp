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

 private:
  const Ensemble& ensemble_;
  int drawn_ = 0;
};

}  // namespace firmnet
