// The members that are in device memory together. Between slices of steps each rests in `store`, from where
// either path takes it.
#pragma once

#include <algorithm>
#include <map>

#include "kernels/cuda/runtime.cuh"
#include "kernels/engine.hpp"

namespace firmnet::kernels {

// What members have in common, stored once.
template <class Real>
struct Kind {
  Layout layout;
  Shape shape;
  Links<Real> links;
  Recording recording;
};

template <class Real>
struct ChunkView {
  const Kind<Real>* kinds;
  const int* kind_of;
  Real* store;  // [member][plane][kept row]
  int kept;
  int planes;
  Real* records;
  const std::size_t* record_start;
  const int* live;
  int live_count;

  [[nodiscard]] FIRMNET_INLINE Real* stored(int member, int plane = 0) const {
    return store + (std::size_t(member) * planes + plane) * kept;
  }

  // Copies entries first, first + stride, ... of the latest step into the member's records if it is due.
  template <class Memory>
  FIRMNET_INLINE void record(int member, const Memory& memory, int first, int stride) const {
    const Kind<Real>& kind = kinds[kind_of[member]];
    const int index = kind.recording.index(int(memory.load(int(Macro::Step))));
    if (index < 0 || memory.load(int(Macro::Stop)) == Real(int(StopReason::BlewUp))) return;
    const int width = kind.recording.width(kind.layout.firms);
    for (int entry = first; entry < width; entry += stride) {
      records[record_start[member] + std::size_t(index) * width + entry] =
          memory.load(kind.recording.row(kind.layout, kind.layout.firms, entry));
    }
  }
};

template <class Real>
struct IsRunning {
  ChunkView<Real> chunk;
  bool wanted;

  __host__ __device__ bool operator()(int member) const {
    return (chunk.stored(member)[int(Macro::Running)] != 0) == wanted;
  }
};

// The largest of each size, and whether any member needs each optional phase.
struct Extent {
  int firms = 0, kept = 0, rows = 0, planes = 1, steps = 0;
  bool shocked = false, recording = false;

  void include(const Job& job) {
    firms = std::max(firms, job.layout.firms);
    kept = std::max(kept, job.layout.kept);
    rows = std::max(rows, job.layout.rows);
    steps = std::max(steps, int(job[Macro::LastStep] - job[Macro::Step]));
    planes = job.slopes.empty() ? 1 : 2;
    shocked = shocked || job.shape.shocked();
    recording = recording || job.shape.recording;
  }
};

template <class Real>
class Chunk {
 public:
  explicit Chunk(std::vector<Job*> jobs)
      : jobs_(std::move(jobs)), live_(jobs_.size()), spare_(jobs_.size()), live_count_(int(jobs_.size())) {
    for (const Job* job : jobs_) extent_.include(*job);
    upload_kinds();
    upload_members();
    thrust::sequence(thrust::device, raw(live_), raw(live_) + live_count_);
  }

  [[nodiscard]] const Extent& extent() const { return extent_; }
  [[nodiscard]] int live_count() const { return live_count_; }
  [[nodiscard]] ChunkView<Real> view() {
    return {raw(kinds_),   raw(kind_of_),      raw(store_), extent_.kept, extent_.planes,
            raw(records_), raw(record_start_), raw(live_),  live_count_};
  }

  // Drops stopped members from the live list, copies each back into its job, and calls finished(member).
  template <class Finished>
  void compact(const Finished& finished) {
    const auto keep = [&](bool running) {
      return int(thrust::copy_if(thrust::device, raw(live_), raw(live_) + live_count_, raw(spare_),
                                 IsRunning<Real>{view(), running}) -
                 raw(spare_));
    };
    const std::vector<int> stopped = to_host(raw(spare_), keep(false));
    if (stopped.empty()) return;
    live_count_ = keep(true);
    thrust::copy_n(thrust::device, raw(spare_), live_count_, raw(live_));
    for (const int member : stopped) {
      download(member);
      finished(member);
    }
  }

 private:
  void upload_kinds() {
    // All graphs go up in one buffer, since a chunk may hold thousands.
    std::vector<int> indices;
    std::vector<Real> coefficients;
    std::map<const Wiring*, std::pair<std::size_t, std::size_t>> offsets;
    for (const Job* job : jobs_) {
      if (!offsets.try_emplace(job->wiring.get(), indices.size(), coefficients.size()).second) continue;
      const Graph& graph = *job->wiring->graph;
      for (const auto* part :
           {&graph.row_start, &graph.customer_start, &graph.supplier, &graph.customer, &graph.customer_link}) {
        indices.insert(indices.end(), part->begin(), part->end());
      }
      coefficients.insert(coefficients.end(), job->wiring->coefficient.begin(), job->wiring->coefficient.end());
    }
    indices_ = to_device(indices);
    coefficients_ = to_device(coefficients);

    std::vector<Kind<Real>> kinds;
    std::vector<int> kind_of;
    std::map<const Wiring*, std::vector<int>> kinds_of_wiring;
    for (const Job* job : jobs_) {
      std::vector<int>& known = kinds_of_wiring[job->wiring.get()];
      const auto same = std::find_if(known.begin(), known.end(), [&](int kind) {
        return kinds[kind].shape == job->shape && kinds[kind].recording == job->recording;
      });
      kind_of.push_back(same != known.end() ? *same : known.emplace_back(int(kinds.size())));
      if (kind_of.back() < int(kinds.size())) continue;
      const auto [first_index, first_coefficient] = offsets.at(job->wiring.get());
      const std::size_t starts = job->layout.firms + 1;
      const std::size_t links = job->wiring->graph->links();
      const int* row_start = raw(indices_) + first_index;
      const int* supplier = row_start + 2 * starts;
      kinds.push_back({job->layout,
                       job->shape,
                       {row_start, supplier, raw(coefficients_) + first_coefficient, row_start + starts,
                        supplier + links, supplier + 2 * links},
                       job->recording});
    }
    kinds_ = to_device(kinds);
    kind_of_ = to_device(kind_of);
  }

  void upload_members() {
    std::vector<Real> store(jobs_.size() * extent_.planes * extent_.kept);
    std::vector<Real> records;
    auto next = store.begin();
    for (const Job* job : jobs_) {
      std::copy(job->values.begin(), job->values.end(), next);
      if (extent_.planes == 2) std::copy(job->slopes.begin(), job->slopes.end(), next + extent_.kept);
      next += std::ptrdiff_t(extent_.planes) * extent_.kept;
      host_record_start_.push_back(records.size());
      records.insert(records.end(), job->records.begin(), job->records.end());
    }
    store_ = to_device(store);
    records_ = to_device(records);
    record_start_ = to_device(host_record_start_);
  }

  void download(int member) {
    Job& job = *jobs_[member];
    const std::vector<Real> stored = to_host(view().stored(member), std::size_t(extent_.planes) * extent_.kept);
    const std::vector<Real> records = to_host(raw(records_) + host_record_start_[member], job.records.size());
    std::copy_n(stored.begin(), job.values.size(), job.values.begin());
    std::copy_n(stored.begin() + extent_.kept, job.slopes.size(), job.slopes.begin());
    std::copy(records.begin(), records.end(), job.records.begin());
  }

  std::vector<Job*> jobs_;
  Extent extent_;
  std::vector<std::size_t> host_record_start_;
  DeviceVector<int> indices_, kind_of_, live_, spare_;
  DeviceVector<Real> coefficients_, store_, records_;
  DeviceVector<Kind<Real>> kinds_;
  DeviceVector<std::size_t> record_start_;
  int live_count_;
};

}  // namespace firmnet::kernels
