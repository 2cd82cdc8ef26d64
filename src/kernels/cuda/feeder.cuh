// One host thread and its stream. It takes a chunk from the backlog, runs it until half has stopped, delivers
// those, and hands the rest back. A device has several, so that it computes while any of them copies or classifies.
#pragma once

#include <bit>
#include <chrono>

#include "kernels/backlog.hpp"
#include "kernels/cuda/phase_path.cuh"
#include "kernels/cuda/resident_path.cuh"

namespace firmnet::kernels {

inline constexpr int feeders_a_device = 3;

// What the feeders of all devices know about a batch.
struct Plan {
  Backlog& backlog;
  CudaPath path;
  std::vector<std::size_t> shared_bytes;  // that each kind needs on the resident path
  std::size_t fair_share;                 // of jobs for one device
};

template <class N>
class Feeder {
 public:
  using Clock = std::chrono::steady_clock;

  Feeder(const Plan& plan, const DeviceInfo& device)
      : plan_(plan), backlog_(plan.backlog), device_(device), most_(plan.fair_share) {}
  ~Feeder() { backlog_.give_back(held_); }
  Feeder(const Feeder&) = delete;
  Feeder& operator=(const Feeder&) = delete;

  // Takes jobs that run alike: as many as the device holds at once, and as fit in this feeder's memory.
  bool take() {
    if (!workspace_) start();
    if (backlog_.is_abandoned()) return false;
    std::size_t room = 0;
    std::size_t bytes = 0;
    std::size_t last_kind = Backlog::none;
    held_ = backlog_.take([&](std::size_t job) {
      const std::size_t kind = backlog_.kind_of(job);
      if (last_kind == Backlog::none) {
        route_ = route_of(kind);
        room = std::min(most_, seats_for(kind));
      } else if (room == 0 || (kind != last_kind && route_of(kind) != route_)) {
        return false;
      }
      const std::size_t more = bytes_of(job) + (kind != last_kind ? link_bytes_of(kind) : 0);
      if (last_kind != Backlog::none && bytes + more > budget_) return false;
      bytes += more;
      last_kind = kind;
      --room;
      return true;
    });
    return !held_.empty();
  }

  // Returns the jobs that finished. Throws std::bad_alloc only if one job alone does not fit.
  std::vector<std::size_t> run() {
    std::vector<Job*> jobs;
    for (const std::size_t job : held_) jobs.push_back(backlog_.batch().jobs[job]);
    try {
      route_.resident ? run_in_slices<ResidentPath<N>>(jobs) : run_in_slices<PhasePath<N>>(jobs);
    } catch (const std::bad_alloc&) {
      // Another program may have taken the memory.
      if (held_.size() == 1) throw;
      most_ = held_.size() / 2;
      workspace_.reset();
    }
    const auto stopped = std::stable_partition(held_.begin(), held_.end(), [&](std::size_t job) {
      return (*backlog_.batch().jobs[job])[Macro::Running] != 0;
    });
    std::vector<std::size_t> finished(stopped, held_.end());
    held_.erase(stopped, held_.end());
    backlog_.give_back(std::exchange(held_, {}));
    return finished;
  }

 private:
  // A launch is sized for its largest member, so a chunk keeps to members of about one size.
  struct Route {
    std::optional<ResidentKernel> resident;
    unsigned size_class = 0;
    bool operator==(const Route&) const = default;
  };

  void start() {
    use_device(device_.index);
    std::size_t free_bytes = 0;
    std::size_t total_bytes = 0;
    check(cudaMemGetInfo(&free_bytes, &total_bytes), "asking for free memory");
    budget_ = free_bytes / (feeders_a_device + 1);
    workspace_.emplace();
  }

  [[nodiscard]] Route route_of(std::size_t index) const {
    const JobKind& kind = backlog_.kind(index);
    const bool resident = plan_.path != CudaPath::Phase && plan_.shared_bytes[index] <= device_.shared_bytes;
    return {resident ? std::optional(kernel_for(kind.shape, *kind.wiring->graph, format_of<N>)) : std::nullopt,
            unsigned(std::bit_width(unsigned(kind.layout.firms - 1) / warp_lanes))};
  }

  [[nodiscard]] std::size_t seats_for(std::size_t index) const {
    const JobKind& kind = backlog_.kind(index);
    const std::size_t multiprocessors = device_.multiprocessors;
    if (route_.resident)
      return multiprocessors *
             ResidentPath<N>::occupancy(*route_.resident, kind.layout.firms, plan_.shared_bytes[index], device_);
    // Enough threads for each kernel to outlast its launch, in whole tiles.
    constexpr std::size_t threads_a_multiprocessor = 8192;
    constexpr std::size_t most_tiles = 1 << 15;
    return std::bit_ceil(
        std::clamp<std::size_t>(multiprocessors * threads_a_multiprocessor / kind.layout.firms, 1, most_tiles));
  }

  // Both allow for the usual padding. If they fall short, the allocation fails and the chunk is halved.
  [[nodiscard]] std::size_t bytes_of(std::size_t index) const {
    const Job& job = *backlog_.batch().jobs[index];
    return std::size_t(job.layout.rows) * sizeof(N) * 3 / 2 + job.records.size() * sizeof(RealOf<N>) + 2048;
  }
  [[nodiscard]] std::size_t link_bytes_of(std::size_t kind) const {
    const Graph& graph = *backlog_.kind(kind).wiring->graph;
    return std::size_t(graph.links()) * (3 * sizeof(int) + 2 * sizeof(RealOf<N>)) * 3 / 2 +
           32 * std::size_t(graph.firms());
  }

  // Slices of steps aim at a fifth of a second: long enough to hide the round trip, short enough for Ctrl-C
  // and for a display's watchdog. Their length changes no result.
  template <class Path>
  void run_in_slices(const std::vector<Job*>& jobs) {
    using namespace std::chrono_literals;
    Path path(jobs, *workspace_);
    const int members = int(jobs.size());
    const double work = double(members) * (path.arrangement.links + 10.0 * path.arrangement.firms);
    int slice = int(std::clamp(1e8 / work, 1.0, 64.0));
    const auto began = Clock::now();
    for (auto before = began; !backlog_.is_abandoned();) {
      path.advance(std::min(slice, path.arrangement.steps));
      path.chunk.compact();
      const auto now = Clock::now();
      const int live = path.chunk.live_count();
      // What has finished is not held for long, so that it counts as progress and survives a kill.
      if (2 * live <= members || (live < members && now - began > 5s)) break;
      if (now - before < 100ms && slice < 4096) slice *= 2;
      if (now - before > 400ms && slice > 1) slice /= 2;
      before = now;
    }
    path.chunk.download();
  }

  const Plan& plan_;
  Backlog& backlog_;
  const DeviceInfo& device_;
  std::size_t most_;
  std::size_t budget_ = 0;
  std::optional<Workspace> workspace_;
  std::vector<std::size_t> held_;
  Route route_;
};

}  // namespace firmnet::kernels
