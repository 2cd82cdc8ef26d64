#include "kernels/cpu/cpu_engine.hpp"

#include <deque>
#include <unordered_map>
#include <utility>

#include "kernels/cpu/strip_runner.hpp"
#include "kernels/cpu/tile_runner.hpp"
#include "kernels/parallel.hpp"

namespace firmnet::kernels {
namespace {

std::deque<JobQueue> group_by_wiring_and_shape(const Batch& batch) {
  std::deque<JobQueue> queues;
  std::unordered_map<const Wiring*, std::vector<JobQueue*>> by_wiring;
  for (std::size_t index = 0; index < batch.jobs.size(); ++index) {
    const Job& job = *batch.jobs[index];
    std::vector<JobQueue*>& candidates = by_wiring[job.wiring.get()];
    const auto same =
        std::ranges::find_if(candidates, [&](const JobQueue* queue) { return queue->kind.shape == job.shape; });
    JobQueue* queue = same != candidates.end() ? *same : candidates.emplace_back(&queues.emplace_back());
    if (queue->jobs.empty()) queue->kind = {job.shape, job.layout, job.wiring, !job.slopes.empty()};
    queue->jobs.push_back(index);
  }
  return queues;
}

class CpuEngine final : public Engine {
 public:
  CpuEngine(const KernelSet& kernels, int threads, Lanes lanes) : kernels_(kernels), threads_(threads), lanes_(lanes) {}

  void run(const Batch& batch) override {
    if (batch.jobs.empty()) return;
    if (!batch.jobs[0]->slopes.empty()) {
      run_with(batch, kernels_.tangent);
    } else if (batch.width == Width::F32) {
      run_with(batch, kernels_.f32);
    } else {
      run_with(batch, kernels_.f64);
    }
  }

  [[nodiscard]] std::string description() const override {
    return std::string(kernels_.name) + ", " + std::to_string(threads_) + (threads_ == 1 ? " thread" : " threads");
  }
  [[nodiscard]] std::size_t appetite() const override { return std::size_t(512) * threads_; }

 private:
  // Member lanes need no gathers, but only pay while they are mostly full and the tile stays in cache.
  [[nodiscard]] bool prefers_tile(const JobKind& kind, std::size_t members, int lanes) const {
    constexpr std::size_t cache_bytes = std::size_t(8) << 20;
    if (lanes_ != Lanes::Automatic) return lanes_ == Lanes::Members;
    return members * 2 > std::size_t(lanes) && std::size_t(kind.layout.rows) * kernels_.vector_bytes <= cache_bytes;
  }

  template <class Real>
  void run_with(const Batch& batch, const Steppers<Real>& steppers) const {
    const int lanes = kernels_.vector_bytes / int(sizeof(Real));
    std::deque<JobQueue> queues = group_by_wiring_and_shape(batch);
    parallel_for(threads_, int(std::min<std::size_t>(threads_, batch.jobs.size())), [&](std::size_t /*worker*/) {
      for (JobQueue& queue : queues) {
        if (batch.is_cancelled()) return;
        if (queue.taken >= queue.jobs.size()) continue;
        const JobKind& kind = queue.kind;
        if (prefers_tile(kind, queue.jobs.size(), lanes)) {
          TileRunner<Real>(batch, kind, lanes).drain(queue, steppers.tile);
          continue;
        }
        std::size_t index = queue.take();
        if (index == JobQueue::none) continue;
        StripRunner<Real> runner(kind, lanes);
        for (; index != JobQueue::none && runner.run(*batch.jobs[index], batch, steppers.strip); index = queue.take()) {
          batch.finished(index);
        }
      }
    });
  }

  KernelSet kernels_;
  int threads_;
  Lanes lanes_;
};

}  // namespace

std::vector<KernelSet> supported_kernel_sets() {
  std::vector<KernelSet> sets{baseline::kernel_set()};
#ifdef FIRMNET_WIDE_VECTORS
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) sets.push_back(avx2::kernel_set());
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
      __builtin_cpu_supports("avx512bw")) {
    sets.push_back(avx512::kernel_set());
  }
#endif
  return sets;
}

std::unique_ptr<Engine> make_cpu_engine(const KernelSet& kernels, int threads, Lanes lanes) {
  return std::make_unique<CpuEngine>(kernels, threads, lanes);
}

}  // namespace firmnet::kernels
