#include "kernels/cpu/cpu_engine.hpp"

#include "kernels/cpu/strip_runner.hpp"
#include "kernels/cpu/tile_runner.hpp"
#include "kernels/parallel.hpp"

namespace firmnet::kernels {
namespace {

class CpuEngine final : public Engine {
 public:
  CpuEngine(const KernelSet& kernels, int threads, Lanes lanes) : kernels_(kernels), threads_(threads), lanes_(lanes) {}

  void drain(Backlog& backlog) override {
    if (backlog.has_slopes()) {
      run_with(backlog, kernels_.tangent);
    } else if (backlog.batch().width == Width::F32) {
      run_with(backlog, kernels_.f32);
    } else {
      run_with(backlog, kernels_.f64);
    }
  }

  [[nodiscard]] std::string description() const override {
    return std::string(kernels_.name) + ", " + std::to_string(threads_) + (threads_ == 1 ? " thread" : " threads");
  }
  [[nodiscard]] std::size_t appetite() const override { return std::size_t(512) * threads_; }

 private:
  // Member lanes need no gathers, but only pay while they are mostly full and the tile stays in cache.
  [[nodiscard]] bool prefers_tile(const JobKind& kind, int lanes) const {
    constexpr std::size_t cache_bytes = std::size_t(8) << 20;
    if (lanes_ != Lanes::Automatic) return lanes_ == Lanes::Members;
    return kind.members * 2 > std::size_t(lanes) &&
           std::size_t(kind.layout.rows) * kernels_.vector_bytes <= cache_bytes;
  }

  template <class Real>
  void run_with(Backlog& backlog, const Steppers<Real>& steppers) const {
    const Batch& batch = backlog.batch();
    const int lanes = kernels_.vector_bytes / int(sizeof(Real));
    parallel_for(threads_, int(std::min<std::size_t>(threads_, batch.jobs.size())), [&](std::size_t /*worker*/) {
      for (std::size_t kind = 0; kind < backlog.kinds() && !backlog.is_abandoned(); ++kind) {
        if (!backlog.offers(kind)) continue;
        const auto take = [&] { return backlog.take_one(kind); };
        if (prefers_tile(backlog.kind(kind), lanes)) {
          TileRunner<Real>(batch, backlog.kind(kind), lanes).drain(take, steppers.tile);
          continue;
        }
        std::size_t job = take();
        if (job == Backlog::none) continue;
        StripRunner<Real> runner(backlog.kind(kind), lanes);
        for (; job != Backlog::none && runner.run(*batch.jobs[job], batch, steppers.strip); job = take())
          batch.finished(job);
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
