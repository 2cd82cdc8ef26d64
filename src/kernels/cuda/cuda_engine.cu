// Lets every device, and any spare cores, work from one backlog, and goes on without a device that fails.
#include "kernels/cuda/devices.cuh"
#include "kernels/cuda/feeder.cuh"
#include "kernels/engine_thread.hpp"

namespace firmnet::kernels {
namespace {

// One device's part in one batch.
struct Shift {
  const DeviceInfo* device;
  std::atomic_flag has_started;
  std::atomic<int> feeders = feeders_a_device;  // that may hold memory
  std::mutex mutex;
  std::string failure;
  bool is_broken = false;  // and not merely short of memory

  template <class N>
  bool take_with(Feeder<N>& feeder) {
    const auto announce = [](Shift* shift) {
      shift->has_started.test_and_set();
      shift->has_started.notify_all();
    };
    const std::unique_ptr<Shift, decltype(announce)> however_it_ends(this, announce);
    return feeder.take();
  }

  void fail(const std::string& why, bool for_good) {
    const std::lock_guard lock(mutex);
    if (failure.empty()) failure = why;
    is_broken = is_broken || for_good;
  }
};

// Works until the backlog is empty or the device fails.
template <class N>
void feed(const Plan& plan, Shift& shift) {
  std::optional<Feeder<N>> feeder;
  for (bool alone = false;;) {
    std::vector<std::size_t> finished;
    try {
      if (!feeder) feeder.emplace(plan, *shift.device);
      if (!shift.take_with(*feeder)) break;
      finished = feeder->run();
    } catch (const std::bad_alloc&) {
      feeder.reset();
      if (alone) {
        shift.fail("one economy does not fit in its free memory. Record less, or free the GPU", false);
        break;
      }
      // The last feeder to leave tries once more, with all of the memory to itself.
      if (--shift.feeders > 0) return;
      ++shift.feeders;
      alone = true;
    } catch (const DeviceError& error) {
      shift.fail(error.what(), true);
      break;
    }
    for (const std::size_t job : finished) plan.backlog.batch().finished(job);
  }
  feeder.reset();
  --shift.feeders;
}

class CudaEngine final : public Engine {
 public:
  explicit CudaEngine(CudaOptions options) : options_(std::move(options)) {}

  void drain(Backlog& backlog) override {
    if (backlog.has_slopes()) {
      run_as<Dual<double>>(backlog);
    } else if (backlog.batch().width == Width::F32) {
      run_as<float>(backlog);
    } else {
      run_as<double>(backlog);
    }
  }

  [[nodiscard]] std::string description() const override {
    std::string names;
    for (const DeviceInfo& device : options_.devices) names += (names.empty() ? "" : ", ") + device.name;
    return options_.cpu ? names + "; and " + options_.cpu->description() : names;
  }

  [[nodiscard]] std::size_t appetite() const override {
    return 128 * multiprocessors() + (options_.cpu ? options_.cpu->appetite() : 0);
  }
  [[nodiscard]] std::size_t free_firms() const override { return 400 * multiprocessors(); }

 private:
  [[nodiscard]] std::size_t multiprocessors() const {
    std::size_t count = 0;
    for (const DeviceInfo& device : options_.devices) count += device.multiprocessors;
    return count;
  }

  template <class N>
  Plan plan_for(Backlog& backlog) const {
    const std::size_t devices = options_.devices.size();
    Plan plan{backlog, options_.path, {}, (backlog.batch().jobs.size() + devices - 1) / devices};
    for (std::size_t index = 0; index < backlog.kinds(); ++index) {
      const JobKind& kind = backlog.kind(index);
      plan.shared_bytes.push_back(resident_bytes(kind.shape, *kind.wiring->graph, format_of<N>));
      for (const DeviceInfo& device : options_.devices) {
        if (plan.path == CudaPath::Resident && plan.shared_bytes.back() > device.shared_bytes)
          throw std::runtime_error("the economy does not fit in the shared memory of " + device.name +
                                   ". Use --cuda-path auto");
      }
    }
    return plan;
  }

  // A device that fails hands its jobs back, perhaps after the others have gone: then there is another round.
  template <class N>
  void run_as(Backlog& backlog) {
    const Plan plan = plan_for<N>(backlog);
    std::vector<std::string> failures = broken_;
    while (!backlog.empty() && !backlog.is_abandoned()) {
      std::deque<Shift> shifts;
      for (std::size_t k = 0; k < failures.size(); ++k) {
        if (failures[k].empty()) shifts.emplace_back().device = &options_.devices[k];
      }
      if (shifts.empty() && !options_.cpu) throw std::runtime_error(failures.back());
      run_round<N>(plan, shifts);
      for (const Shift& shift : shifts) {
        if (shift.failure.empty()) continue;
        const auto k = std::size_t(shift.device - options_.devices.data());
        failures[k] = shift.device->label() + ": " + shift.failure;
        if (shift.is_broken) broken_[k] = failures[k];
        if (options_.cpu || std::count(failures.begin(), failures.end(), "") > 0)
          options_.warn(failures[k] + ". The run goes on without it");
      }
    }
  }

  template <class N>
  void run_round(const Plan& plan, std::deque<Shift>& shifts) const {
    constexpr std::size_t cores_a_gpu_is_worth = 64;
    plan.backlog.keep_for_gpus(cores_a_gpu_is_worth * shifts.size());
    std::vector<std::future<void>> workers;
    const auto start = [&](auto work) {
      workers.push_back(std::async(std::launch::async, [&plan, work] {
        const EngineThread thread;
        try {
          work();
        } catch (...) {
          plan.backlog.abandon();
          throw;
        }
      }));
    };
    const auto start_feeder = [&](Shift& shift) { start([&plan, &shift] { feed<N>(plan, shift); }); };
    // Every device has its first chunk before any has a second, or the cores take any.
    for (Shift& shift : shifts) start_feeder(shift);
    for (Shift& shift : shifts) shift.has_started.wait(false);
    for (Shift& shift : shifts) {
      for (int k = 1; k < feeders_a_device; ++k) start_feeder(shift);
    }
    if (options_.cpu) start([&] { options_.cpu->drain(plan.backlog); });
    for (std::future<void>& worker : workers) worker.get();
  }

  CudaOptions options_;
  std::vector<std::string> broken_ = std::vector<std::string>(options_.devices.size());  // why, for each device
};

class Module final : public CudaModule {
 public:
  [[nodiscard]] std::vector<DeviceInfo> try_devices(int first) const override { return examine_devices(first); }
  [[nodiscard]] std::unique_ptr<Engine> engine(CudaOptions options) const override {
    return std::make_unique<CudaEngine>(std::move(options));
  }
};

}  // namespace
}  // namespace firmnet::kernels

const firmnet::kernels::CudaModule* firmnet_cuda_module() {
  static const firmnet::kernels::Module module{};
  return &module;
}
