#include "kernels/cpu/cpu_engine.hpp"

#include <stdexcept>

#include "kernels/backlog.hpp"
#include "kernels/cpu/strip_pool.hpp"
#include "kernels/cpu/tile_pool.hpp"

namespace firmnet::kernels {
namespace {

class CpuEngine final : public Engine {
 public:
  CpuEngine(const KernelSet& kernels, int threads, Lanes lanes, std::size_t cache_bytes)
      : kernels_(kernels),
        threads_(threads),
        lanes_(lanes),
        cache_bytes_(std::max(cache_bytes, std::size_t(8) << 20)) {}

  void drain(Backlog& backlog) override {
    backlog.share_among(threads_, [&](const JobKind& kind, std::size_t members) {
      with_steppers(kind, [&](const auto& steppers) { run_kind(backlog, kind, members, steppers); });
    });
  }

  std::vector<Lodging> house(Jobs jobs) override {
    std::vector<Lodging> lodgings;
    for (const std::vector<Job*>& group : group_by_kind(jobs))
      with_steppers(*group[0], [&](const auto& steppers) { house_kind(group, steppers, lodgings); });
    return lodgings;
  }

  [[nodiscard]] std::string description() const override {
    return std::string(kernels_.name) + ", " + std::to_string(threads_) + (threads_ == 1 ? " thread" : " threads");
  }
  [[nodiscard]] std::size_t appetite() const override { return std::size_t(512) * threads_; }

 private:
  template <class Use>
  void with_steppers(const JobKind& kind, const Use& use) const {
    const Kernels& own = kind.program ? kernels_.ruled : kernels_.plain;
    kind.width == Width::F32 ? use(own.f32) : use(kind.has_slopes ? own.tangent : own.f64);
  }

  // The most members that do better elsewhere. A twin is nearly twice the cost of a tile, and a tile that of a strip
  // for half of its lanes.
  template <class Real>
  [[nodiscard]] std::size_t too_few_for(const Stepper<Tile<Real>>& stepper, bool twin) const {
    return twin ? stepper.lanes / 2 : lanes_ == Lanes::Members ? 0 : (stepper.lanes - 1) / 2;
  }

  // Member lanes need no gathers, but only pay while the tile stays in cache. Rows wider than a cache line pay only
  // while those that links read stay in the first level.
  template <class Real>
  [[nodiscard]] bool suits(const JobKind& kind, std::size_t members, const Stepper<Tile<Real>>& stepper,
                           bool twin) const {
    const std::size_t row_bytes = stepper.lanes * sizeof(Real);
    if (stepper.lanes == 0 || lanes_ == Lanes::Firms) return false;
    if (stepper.only_papers && !kind.shape.is_papers()) return false;
    if (lanes_ == Lanes::Members && !twin) return true;
    // One thread must not take the members that would keep another busy.
    if (twin) members /= threads_;
    return members > too_few_for(stepper, twin) && kind.layout.rows * row_bytes <= cache_bytes_ &&
           (row_bytes <= 64 || kind.layout.firms * row_bytes <= std::size_t(20) << 10);
  }

  // Each machine leaves to the next, narrower one the jobs that are too few to fill it.
  template <class Real>
  void run_kind(Backlog& backlog, const JobKind& kind, std::size_t members, const Steppers<Real>& steppers) const {
    std::vector<Job*> in_hand;
    const auto take_up_to = [&](std::size_t wanted) {
      for (Job* job = nullptr; in_hand.size() < wanted && (job = backlog.take_one(kind)) != nullptr;)
        in_hand.push_back(job);
      return in_hand.size();
    };
    const auto serve = [&](Pool& pool, std::size_t seats, std::size_t too_few) {
      while (!backlog.is_abandoned() && pool.size() + take_up_to(seats - pool.size()) > too_few) {
        in_hand.erase(in_hand.begin(), in_hand.begin() + std::ptrdiff_t(pool.seat(in_hand)));
        backlog.attend(pool);
      }
    };
    for (const bool twin : {true, false}) {
      const Stepper<Tile<Real>>& stepper = twin ? steppers.twin_tile : steppers.tile;
      if (!suits(kind, members, stepper, twin) || take_up_to(stepper.lanes) <= too_few_for(stepper, twin)) continue;
      TilePool<Real> tile(kind, stepper);
      serve(tile, stepper.lanes, too_few_for(stepper, twin));
      std::ranges::copy(tile.evacuate(), std::back_inserter(in_hand));
    }
    if (take_up_to(1) == 0) return;
    StripPool<Real> strip(std::make_shared<StripLinks<Real>>(kind, steppers.strip.lanes), steppers.strip);
    serve(strip, 1, 0);
  }

  template <class Real>
  void house_kind(Jobs jobs, const Steppers<Real>& steppers, std::vector<Lodging>& lodgings) const {
    const JobKind& kind = *jobs[0];
    const std::size_t members = jobs.size();
    const auto lodge = [&](std::unique_ptr<Pool> pool) {
      const Jobs seated = jobs.first(pool->seat(jobs));
      lodgings.push_back({std::move(pool), {seated.begin(), seated.end()}});
      jobs = jobs.subspan(seated.size());
    };
    for (const bool twin : {true, false}) {
      const Stepper<Tile<Real>>& stepper = twin ? steppers.twin_tile : steppers.tile;
      while (suits(kind, members, stepper, twin) && jobs.size() > too_few_for(stepper, twin))
        lodge(std::make_unique<TilePool<Real>>(kind, stepper));
    }
    if (jobs.empty()) return;
    const auto links = std::make_shared<const StripLinks<Real>>(kind, steppers.strip.lanes);
    while (!jobs.empty()) lodge(std::make_unique<StripPool<Real>>(links, steppers.strip));
  }

  KernelSet kernels_;
  int threads_;
  Lanes lanes_;
  std::size_t cache_bytes_;
};

}  // namespace

std::vector<KernelSet> supported_kernel_sets() {
  std::vector<KernelSet> sets;
#ifdef FIRMNET_HAS_BASELINE
  sets.push_back(baseline::kernel_set());
#endif
#ifdef FIRMNET_HAS_NEON
  sets.push_back(neon::kernel_set());
#endif
#ifdef FIRMNET_HAS_AVX2
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) sets.push_back(avx2::kernel_set());
#endif
#ifdef FIRMNET_HAS_AVX512
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
      __builtin_cpu_supports("avx512bw")) {
    sets.push_back(avx512::kernel_set());
  }
#endif
  if (sets.empty())
    throw std::runtime_error("this build is for another processor. Run scripts/build for one that runs on any");
  return sets;
}

std::unique_ptr<Engine> make_cpu_engine(const KernelSet& kernels, int threads, Lanes lanes, std::size_t cache_bytes) {
  return std::make_unique<CpuEngine>(kernels, threads, lanes, cache_bytes);
}

}  // namespace firmnet::kernels
