// What every pool in the host's memory does with one member's rows.
#pragma once

#include "kernels/engine.hpp"

namespace firmnet::kernels {

template <class Real>
struct Seated {
  Job& job;
  const Layout& layout;  // which may be padded
  std::array<Real*, 2> planes;
  std::size_t stride = 1;

  [[nodiscard]] Real& at(int row, int plane = 0) const { return planes[plane][row * stride]; }

  void write_macros() const {
    FIRMNET_EXPECT(!job.has_stopped());
    for (int plane = 0; plane < job.planes(); ++plane) {
      for (int row = 0; row < int(Macro::Count); ++row) at(row, plane) = Real(job.plane(plane).macros[row]);
    }
    job.records.reserve((job.reader ? 0 : job.recorded_by(job[Macro::LastStep])) +
                        (job.shape.recording ? job.recording.width(job.layout.firms) : 0));
  }

  void read_statistics() const {
    for (int plane = 0; plane < job.planes(); ++plane) {
      for (int row = first_statistic; row < first_statistic + statistic_count; ++row)
        job.plane(plane).macros[row] = at(row, plane);
    }
  }

  void begin(const Leg& leg) const {
    job.begin(leg);
    leg.begin([&](Macro macro, double value) { at(int(macro)) = Real(value); });
  }

  // `place(index)` is how far from the part's first row each number lies.
  template <class Find>
  void read_part(int part, const Find& place) const {
    const int first = job.first_row(layout, part);
    for (int plane = 0; plane < job.planes(); ++plane) {
      std::vector<double> numbers(job.length(part));
      for (int index = 0; index < int(numbers.size()); ++index) numbers[index] = at(first + place(index), plane);
      job.plane(plane).parts[part] = std::move(numbers);
    }
  }

  void record_if_due() const {
    if (job.recording.index(int(at(int(Macro::Step)))) < 0 || at(int(Macro::Stop)) == int(StopReason::BlewUp)) return;
    const std::size_t before = job.records.size();
    job.records.resize(before + job.recording.width(job.layout.firms));
    double* next = &job.records[before];
    for (const Row row : job.recorded) {
      const Real* from = &at(layout.place(row).row);
      for (int left = row.is_of_firms() ? job.layout.firms : 1; left > 0; --left, from += stride) *next++ = *from;
    }
    job.hand_over_records();
  }
};

inline bool is_set(const std::atomic<bool>* flag) { return flag != nullptr && flag->load(std::memory_order_relaxed); }

}  // namespace firmnet::kernels
