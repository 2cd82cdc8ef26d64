#include "host/ensemble/follower.hpp"

#include "host/support/sequences.hpp"

namespace firmnet {

Follower::Follower(Job& job, const std::vector<kernels::Row>& rows)
    : own_recording_(job.recording),
      own_rows_(job.recorded),
      own_records_(std::move(job.records)),
      firms_(job.layout.firms),
      step_(int(job[Macro::Step])) {
  std::vector<kernels::Row> all = own_rows_;
  for (const kernels::Row row : rows) {
    if (!has(all, row)) all.push_back(row);
  }
  std::ranges::stable_sort(all, {}, &kernels::Row::is_of_firms);
  record_rows(job, 1, all);
  width_ = job.recording.width(job.layout.firms);
  const auto columns_of = [&](kernels::Row row) {
    const auto index = std::size_t(std::ranges::find(all, row) - all.begin());
    const auto aggregates = std::size_t(job.recording.aggregates);
    return row.is_of_firms() ? Columns{aggregates + (index - aggregates) * firms_, 1} : Columns{index, 0};
  };
  own_ = each(own_rows_, columns_of);
  followed_ = each(rows, columns_of);
}

void Follower::read(std::span<double> records) {
  for (; !records.empty(); records = records.subspan(width_)) {
    record_ = records.data();
    follow(++step_);
    if (own_recording_.index(step_) < 0) continue;
    for (const auto [first, stride] : own_)
      own_records_.insert(own_records_.end(), record_ + first, record_ + first + (stride == 0 ? 1 : firms_));
  }
}

void Follower::leave(Job& job) {
  job.recording = own_recording_;
  job.recorded = own_rows_;
  job.records = std::move(own_records_);
  job.shape.names_limits = has(own_rows_, kernels::Row(Field::Limit));
}

}  // namespace firmnet
