// The members that one stream has in device memory.
#pragma once

#include <numeric>

#include "kernels/cuda/arrangement.hpp"
#include "kernels/cuda/compaction.cuh"
#include "kernels/cuda/module.hpp"
#include "kernels/numbers/dual.hpp"

namespace firmnet::kernels {

template <class N>
inline constexpr NumberFormat format_of{sizeof(RealOf<N>), Traits<N>::dual ? 2 : 1};

// Kept from chunk to chunk, because freeing device memory waits for every other stream.
struct Workspace {
  Stream stream;
  DeviceBuffer image, records, seats, live, by_buyer, by_supplier, kinds, tiles, partials;
  Compactor compactor;

  // Before the memory goes that its work may need.
  ~Workspace() { stream.finish(); }
};

template <class Real>
struct ChunkView {
  Real* image;
  Real* records;
  const Seat* seats;
  const char* by_buyer;
  const char* by_supplier;
};

// Where the latest step goes among a member's records, or null if it is not to be recorded.
template <class Economy, class Real>
FIRMNET_INLINE Real* due_record(const Economy& economy, const Recording& recording, int firms, Real* records) {
  const int index = recording.index(int(economy.plain(Macro::Step)));
  if (index < 0 || economy.plain(Macro::Stop) == Real(int(StopReason::BlewUp))) return nullptr;
  return records + std::size_t(index) * recording.width(firms);
}

template <class Real>
struct IsRunning {
  const Real* running;  // as if a seat started at 0
  const Seat* seats;

  __host__ __device__ bool operator()(int seat) const { return running[seats[seat].start] != 0; }
};

template <class Real>
class Chunk {
 public:
  Chunk(const Arrangement& arrangement, std::span<Job* const> jobs, Workspace& workspace)
      : arrangement_(arrangement),
        jobs_(jobs),
        workspace_(workspace),
        view_{workspace.image.upload(pack<Real>(arrangement, jobs), workspace.stream),
              workspace.records.fill<Real>(arrangement.record_reals, 0xFF, workspace.stream),
              workspace.seats.upload(arrangement.seats, workspace.stream),
              workspace.by_buyer.upload(arrangement.by_buyer.bytes, workspace.stream),
              workspace.by_supplier.upload(arrangement.by_supplier.bytes, workspace.stream)},
        live_count_(int(jobs.size())) {
    std::vector<int> all(jobs.size());
    std::iota(all.begin(), all.end(), 0);
    live_ = workspace.live.upload(all, workspace.stream);
  }

  [[nodiscard]] const ChunkView<Real>& view() const { return view_; }
  [[nodiscard]] const int* live() const { return live_; }
  [[nodiscard]] int live_count() const { return live_count_; }

  // Waits for the stream, and drops the members that have stopped from the live list.
  void compact() {
    workspace_.stream.wait();
    const IsRunning<Real> is_running{view_.image + int(Macro::Running) * arrangement_.spacing, view_.seats};
    live_count_ = workspace_.compactor.select(int(jobs_.size()), is_running, live_, workspace_.stream);
  }

  // No job changes unless the whole copy succeeds.
  void download() const {
    const std::vector<Real> image = to_host(view_.image, arrangement_.image_reals, workspace_.stream);
    unpack(arrangement_, image, to_host(view_.records, arrangement_.record_reals, workspace_.stream), jobs_);
  }

 private:
  const Arrangement& arrangement_;
  std::span<Job* const> jobs_;
  Workspace& workspace_;
  ChunkView<Real> view_;
  int* live_ = nullptr;
  int live_count_;
};

}  // namespace firmnet::kernels
