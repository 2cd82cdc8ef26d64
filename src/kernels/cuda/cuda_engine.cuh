// Lets every device, and any spare cores, work from one backlog, and goes on without a device that fails.
#pragma once

#include <future>

#include "kernels/cuda/devices.cuh"
#include "kernels/cuda/feeder.cuh"
#include "kernels/cuda/resident_layout.hpp"
#include "kernels/cuda/tiled_layout.hpp"

namespace firmnet::kernels {

class CudaEngine final : public Engine {
 public:
  CudaEngine(CudaOptions options, const Paths& paths)
      : options_(std::move(options)), paths_(paths), checks_(std::make_shared<SpotChecks>(options_.make_twin)) {}

  void equip(Jobs jobs, int threads) override {
    const std::vector<std::vector<Job*>> groups = group_by_kind(jobs);
    std::vector<char> is_resident(groups.size());
    parallel_for(groups.size(), threads, [&](std::size_t k) {
      is_resident[k] = char(takes_resident_path(*groups[k][0]));
      if (is_resident[k] != 0) equip_group(groups[k], std::nullopt);
    });
    std::vector<std::size_t> tiled;
    std::vector<std::size_t> members;
    for (std::size_t k = 0; k < groups.size(); ++k) {
      if (is_resident[k] == 0) members.push_back(groups[tiled.emplace_back(k)].size());
    }
    const int shift = choose_shift(members);
    parallel_for(tiled.size(), threads, [&](std::size_t k) { equip_group(groups[tiled[k]], shift); });
  }

  void drain(Backlog& backlog) override {
    refuse_forked_child();
    std::deque<Shift> shifts;
    for (const DeviceInfo& device : working_devices()) shifts.emplace_back(device);
    std::atomic<std::size_t> working = shifts.size();
    backlog.count_gpus(int(shifts.size()));
    std::vector<std::future<void>> workers;
    const auto start = [&](auto work) {
      workers.push_back(std::async(std::launch::async, [&backlog, work] {
        const EngineThread thread;
        try {
          work();
        } catch (...) {
          backlog.abandon();
          throw;
        }
      }));
    };
    const auto start_feeder = [&](Shift& shift) {
      start([&, devices = shifts.size()] {
        if (feed(backlog, shift, devices) && !shift.failure.empty()) drop(shift, backlog, --working);
      });
    };
    // Every device has its first members before any has more, or the cores take any.
    for (Shift& shift : shifts) start_feeder(shift);
    for (Shift& shift : shifts) shift.has_started.wait(false);
    for (Shift& shift : shifts) {
      for (int k = 1; k < feeders_a_device; ++k) start_feeder(shift);
    }
    if (options_.cpu) start([&] { options_.cpu->drain(backlog); });
    for (std::future<void>& worker : workers) worker.get();
  }

  std::vector<Lodging> house(Jobs jobs) override {
    const std::vector<DeviceInfo> devices = working_devices();
    if (devices.empty()) return options_.cpu->house(jobs);
    std::vector<Job*> left;
    for (const std::vector<Job*>& group : group_by_kind(jobs)) left.insert(left.end(), group.begin(), group.end());
    std::vector<Lodging> lodgings;
    for (auto first = left.begin(); first != left.end();) {
      const Route route = blueprint_of(**first).route;
      const auto end =
          std::stable_partition(first, left.end(), [&](Job* job) { return blueprint_of(*job).route == route; });
      const std::size_t each = std::min((end - first + devices.size() - 1) / devices.size(), DevicePool::most_rooms);
      while (first != end) {
        const Jobs own(first, std::min<std::size_t>(each, end - first));
        lodgings.push_back({pool_of(own, devices[lodgings.size() % devices.size()]), {own.begin(), own.end()}});
        first += std::ptrdiff_t(own.size());
      }
    }
    return lodgings;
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
  // One device's part in one backlog.
  struct Shift {
    explicit Shift(DeviceInfo info) : device(std::move(info)) {}

    DeviceInfo device;
    std::atomic_flag has_started;
    std::atomic<int> feeders = feeders_a_device;
    std::mutex mutex;
    std::string failure;
    std::atomic<bool> is_broken = false;  // and not merely short of memory

    void announce() {
      has_started.test_and_set();
      has_started.notify_all();
    }
    void fail(const std::string& why, bool for_good) {
      const std::lock_guard lock(mutex);
      if (failure.empty()) failure = device.label() + ": " + why;
      if (for_good) is_broken = true;
    }
  };

  [[nodiscard]] std::size_t multiprocessors() const {
    std::size_t count = 0;
    for (const DeviceInfo& device : options_.devices) count += device.multiprocessors;
    return count;
  }

  // Throws if there is none, and no core either.
  std::vector<DeviceInfo> working_devices() {
    const std::lock_guard lock(mutex_);
    std::vector<DeviceInfo> devices = options_.devices;
    std::erase_if(devices, [&](const DeviceInfo& device) { return broken_.contains(device.index); });
    if (devices.empty() && !options_.cpu) throw std::runtime_error(broken_.begin()->second);
    return devices;
  }

  [[nodiscard]] bool takes_resident_path(const JobKind& kind) const {
    if (options_.path == CudaPath::Phase) return false;
    const DeviceInfo& smallest = *std::ranges::min_element(options_.devices, {}, &DeviceInfo::shared_bytes);
    if (resident_bytes(kind) <= smallest.shared_bytes) return true;
    if (options_.path == CudaPath::Automatic) return false;
    throw std::runtime_error((kind.shape.given_draws != 0
                                  ? "this economy with its path of noise is beyond the resident path on "
                                  : "the economy does not fit in the shared memory of ") +
                             smallest.name + ". Use --cuda-path auto");
  }

  // A kind that an earlier batch had keeps its blueprint, and so its copy on each device.
  void equip_group(Jobs jobs, std::optional<int> shift) {
    const JobKind& kind = *jobs[0];
    std::shared_ptr<const Blueprint> plan;
    std::unique_lock lock(mutex_);
    for (auto [known, end] = blueprints_.equal_range(kind.wiring.get()); known != end && !plan; ++known) {
      plan = known->second.lock();
      if (plan && (!plan->kind.is_like(kind) || plan->route.shift != shift.value_or(0))) plan = nullptr;
    }
    if (!plan) {
      lock.unlock();
      plan = std::make_shared<const Blueprint>(shift ? tiled_blueprint(kind, *shift) : resident_blueprint(kind));
      lock.lock();
      if (blueprints_.size() > 2 * blueprints_in_use_) {
        std::erase_if(blueprints_, [](const auto& known) { return known.second.expired(); });
        blueprints_in_use_ = blueprints_.size();
      }
      blueprints_.emplace(kind.wiring.get(), plan);
    }
    for (Job* job : jobs) job->equipment = plan;
  }

  // Works until the backlog is over or the device fails. Returns whether it was the device's last feeder.
  bool feed(Backlog& backlog, Shift& shift, std::size_t devices) const {
    const std::unique_ptr<Shift, void (*)(Shift*)> however_it_ends(&shift, [](Shift* own) { own->announce(); });
    Feeder feeder(backlog, {shift.device, paths_, checks_}, devices);
    for (bool alone = false;;) {
      try {
        if (!backlog.next_equipment()) shift.announce();
        if (!feeder.refill()) break;
        shift.announce();
        if (!shift.is_broken) feeder.run_slice();
      } catch (const std::bad_alloc&) {
        // Another program may have taken the memory.
        if (feeder.surrender() > 1) continue;
        if (alone) {
          shift.fail("one economy does not fit in its free memory. Record less, or free the GPU", false);
          break;
        }
        // The last feeder to leave tries once more, with all of the memory to itself.
        if (--shift.feeders > 0) return false;
        ++shift.feeders;
        alone = true;
      } catch (const DeviceError& error) {
        shift.fail(error.what(), true);
      }
      if (!shift.is_broken) continue;
      feeder.surrender();
      break;
    }
    return --shift.feeders == 0;
  }

  void drop(const Shift& shift, Backlog& backlog, std::size_t others) {
    if (shift.is_broken) {
      const std::lock_guard lock(mutex_);
      broken_[shift.device.index] = shift.failure;
    }
    backlog.count_gpus(-1);
    if (others == 0 && !options_.cpu) throw std::runtime_error(shift.failure);
    options_.warn(shift.failure + ". The run goes on without it");
  }

  [[nodiscard]] std::unique_ptr<Pool> pool_of(Jobs jobs, const DeviceInfo& device) const {
    const OnDevice on(device.index);
    const Blueprint& first = blueprint_of(*jobs[0]);
    if (first.route.resident) paths_.occupancy(first, device);
    // A member that is seated again brings a state of its own.
    std::size_t bytes = DevicePool::bytes_for(jobs);
    for (const Job* job : jobs) {
      for (const int part : job->state_parts())
        bytes += job->planes() * Arena::cost_of(job->length(part) * sizeof(double));
    }
    try {
      auto pool = std::make_unique<DevicePool>(DevicePool::Ground{device, paths_, checks_}, first, bytes);
      if (pool->seat(jobs) == jobs.size()) return pool;
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): it is reported below
    }
    throw std::runtime_error(device.label() + ": " + std::to_string(jobs.size()) +
                             " live members do not fit in its free memory. Keep fewer, or use the back end cpu");
  }

  CudaOptions options_;
  Paths paths_;
  std::shared_ptr<SpotChecks> checks_;
  std::mutex mutex_;
  std::map<int, std::string> broken_;  // why, by device
  std::unordered_multimap<const Wiring*, std::weak_ptr<const Blueprint>> blueprints_;
  std::size_t blueprints_in_use_ = 0;
};

class Module final : public CudaModule {
 public:
  explicit Module(const Paths& paths) : paths_(paths) {}
  [[nodiscard]] std::vector<DeviceInfo> try_devices(int first) const override { return examine_devices(first); }
  [[nodiscard]] std::unique_ptr<Engine> engine(CudaOptions options) const override {
    return std::make_unique<CudaEngine>(std::move(options), paths_);
  }

 private:
  Paths paths_;
};

}  // namespace firmnet::kernels
