// The real CUDA engine, with a pretend device that steps quickly: it reads each member from the place that the real
// kernels built it in, gives it to the CPU's kernels, and shows the result when enough slices have passed.
#include <sstream>

#include "device/device.hpp"
#include "kernels/cpu/cpu_engine.hpp"
#include "kernels/cuda/cuda_engine.cuh"
#include "profiler/meter.hpp"

// No kernel but the steps' has a barrier, so threads can run one after another.
cudaError_t firmnet::emulator::launch(const cudaLaunchConfig_t& config, const void* kernel,
                                      const std::function<void()>& body) {
  const device::Launch launch{kernel, config.gridDim, config.blockDim, config.dynamicSmemBytes, config.stream};
  return device::call([&](device::Device& device) {
    device::launch(device, launch, [launch, body](device::Device& /*device*/) {
      blockDim = launch.block;
      for (blockIdx.x = 0; blockIdx.x < launch.grid.x; ++blockIdx.x) {
        for (threadIdx.x = 0; threadIdx.x < launch.block.x; ++threadIdx.x) body();
      }
    });
  });
}

namespace firmnet::profiler {
namespace {

using namespace kernels;

// One member's numbers in the device's memory.
struct Image {
  char* memory;
  Seat seat;
  const Blueprint& plan;

  [[nodiscard]] double get(std::size_t place) const {
    return plan.route.format.real_bytes == 4 ? *bytes_after<float>(memory, place) : *bytes_after<double>(memory, place);
  }
  void put(std::size_t place, double value) const {
    if (plan.route.format.real_bytes == 4) {
      *bytes_after<float>(memory, place) = float(value);
    } else {
      *bytes_after<double>(memory, place) = value;
    }
  }
  [[nodiscard]] std::size_t place(int cell, int plane) const { return seat.start + plan.place(cell, plane); }
  [[nodiscard]] std::size_t place(const Blueprint::Site& site, int index, int plane) const {
    return place(site.first + (site.part == plan.kind.stock_part() ? plan.stocks[index] : index * site.stride), plane);
  }

  void read(Job& job) const {
    for (int plane = 0; plane < job.planes(); ++plane) {
      for (int row = 0; row < int(Macro::Count); ++row) job.plane(plane).macros[row] = get(place(row, plane));
      for (const Blueprint::Site& site : plan.sites) {
        std::vector<double> numbers(job.length(site.part));
        for (int index = 0; index < int(numbers.size()); ++index) numbers[index] = get(place(site, index, plane));
        job.plane(plane).parts[site.part] = std::move(numbers);
      }
    }
  }

  void write(const Job& job, double first_step) const {
    for (int plane = 0; plane < job.planes(); ++plane) {
      for (int row = first_statistic; row < first_statistic + statistic_count; ++row)
        put(place(row, plane), job.plane(plane).macros[row]);
      for (const Blueprint::Site& site : plan.sites) {
        const Values& values = job.plane(plane).parts[site.part];
        for (int index = 0; index < job.length(site.part); ++index) put(place(site, index, plane), values[index]);
      }
    }
    put(place(int(Macro::Running), 0), job.has_stopped() ? 0 : 1);
    for (std::size_t k = 0; k < job.records.size(); ++k)
      put(seat.records + (job.recorded_by(first_step) + k) * plan.route.format.real_bytes, job.records[k]);
  }
};

void run_on_cores(Jobs jobs) {
  static const std::unique_ptr<Engine> core = make_cpu_engine(supported_kernel_sets().back(), 1);
  const std::size_t threads = std::clamp<std::size_t>(std::thread::hardware_concurrency(), 1, jobs.size() / 8 + 1);
  std::vector<std::jthread> helpers;
  for (std::size_t k = 0; k < threads; ++k) {
    helpers.emplace_back([=] {
      const std::size_t first = jobs.size() * k / threads;
      core->run(jobs.subspan(first, jobs.size() * (k + 1) / threads - first));
      count_as_pretence(thread_seconds());
    });
  }
}

// Null while members are driven without one.
std::atomic<const Backlog*> current_backlog = nullptr;

class QuickPath final : public Path {
 public:
  QuickPath(const Route& route, const Stream& stream) : route_(route), stream_(stream) {}

  void launch(const Slice& slice) override {
    const auto work = [this, slice, jobs = std::vector<Job*>(slice.jobs.begin(), slice.jobs.end())](device::Device&) {
      run(slice.roll, jobs, route_.resident ? slice.steps : round_up(slice.steps, 8));
    };
    check(device::call([&](device::Device& device) { device::submit(device, stream_.get(), work); }), "stepping");
  }

  // Roughly an A100's, so that slices are as long as they would be there.
  [[nodiscard]] double seconds() const override { return seconds_; }

 private:
  struct Ahead {
    Job job;
    double first_step, shown, last_step;
  };

  void run(const Roll& roll, Jobs jobs, int steps) {
    std::ostringstream row;
    row << totals();
    const double host_seconds = turnaround();
    running -= ahead_.size();
    streams -= ahead_.empty() ? 0 : 1;
    const auto image = [&](std::size_t seat) {
      return Image{roll.memory, roll.seats[seat], blueprint_of(*jobs[seat])};
    };

    std::vector<Job*> beginning;
    int newcomers = 0;
    const Backlog* const backlog = current_backlog;
    const std::size_t seated = jobs.size() - std::ranges::count(jobs, nullptr);
    const std::size_t elsewhere = backlog != nullptr ? backlog->unfinished() - seated : 0;
    for (std::size_t seat = 0; seat < jobs.size(); ++seat) {
      if (jobs[seat] == nullptr || ahead_.contains(jobs[seat])) continue;
      Ahead& own = ahead_[jobs[seat]] = {*jobs[seat]};
      image(seat).read(own.job);
      own.job.wants_state = true;
      own.job.records.clear();
      own.first_step = own.shown = own.job[Macro::Step];
      own.last_step = own.job[Macro::LastStep];
      // The host looks at a followed member after every slice, so that cannot run ahead.
      if (std::exchange(own.job.reader, nullptr)) own.job[Macro::LastStep] = std::min(own.last_step, own.shown + steps);
      const auto left = last_steps_.find(roll.seats[seat].start);
      newcomers += left == last_steps_.end() || left->second != own.first_step ? 1 : 0;
      beginning.push_back(&own.job);
    }
    run_on_cores(beginning);

    double taken = 0;
    double longest = 0;
    double work = 0;
    for (std::size_t seat = 0; seat < jobs.size(); ++seat) {
      if (jobs[seat] == nullptr) continue;
      Ahead& own = ahead_.at(jobs[seat]);
      const double now = std::min<double>(steps, own.job[Macro::Step] - own.shown);
      taken += now;
      longest = std::max(longest, now);
      work = std::max(work, own.job.work());
      if ((own.shown += now) < own.job[Macro::Step]) continue;
      own.job[Macro::LastStep] = own.last_step;
      if (own.job[Macro::Stop] == int(StopReason::Finished) && own.shown < own.last_step) own.job[Macro::Stop] = 0;
      image(seat).write(own.job, own.first_step);
      last_steps_[roll.seats[seat].start] = own.shown;
      ahead_.erase(jobs[seat]);
    }
    seconds_ += taken * work / (route_.resident ? 1e11 : 2e10);
    running += ahead_.size();
    // The pretence holds up the other feeders, which beside a real device would be at work on the members elsewhere.
    const std::size_t feeders = std::clamp<std::size_t>(1 + elsewhere / seated, streams + 1,
                                                        std::max<std::size_t>(feeders_a_device, streams + 1));
    const std::size_t staying = feeders > streams + 1 ? running + elsewhere : running;
    const int kernel = route_.resident ? int(*route_.resident) : -1 - route_.shift;
    row << ',' << totals() << ',' << kernel << ',' << route_.packing << ',' << route_.format.real_bytes << ',' << work
        << ',' << jobs.size() << ',' << newcomers << ',' << std::size_t(taken) << ',' << longest << ',' << feeders
        << ',' << staying << ',' << host_seconds;
    streams += ahead_.empty() ? 0 : 1;
    log_slice(row.str());
  }

  // Of all paths. The device runs one piece of work at a time.
  static inline std::size_t running = 0, streams = 0;

  Route route_;
  const Stream& stream_;
  std::unordered_map<const Job*, Ahead> ahead_;
  std::unordered_map<std::size_t, double> last_steps_;  // by seat, to tell a next leg from a new member
  double seconds_ = 0;
};

std::unique_ptr<Path> make_path(const Route& route, const Stream& stream) {
  return std::make_unique<QuickPath>(route, stream);
}

// Registers allow an A100 four economies of 100 firms in f64, and six in f32.
int occupancy(const Blueprint& plan, const DeviceInfo& /*device*/) {
  const int threads = block_threads_of(plan.route, plan.kind.layout.firms);
  const int by_registers = (plan.route.format.real_bytes == 4 ? 960 : 640) / threads;
  const int packing = plan.route.packing;
  return packing * std::min(by_registers, device::blocks_a_multiprocessor(threads, packing * plan.shared_bytes));
}

class WatchedEngine final : public Engine {
 public:
  explicit WatchedEngine(CudaOptions options) : engine_(std::move(options), {make_path, occupancy}) {}

  void equip(Jobs jobs, int threads) override { engine_.equip(jobs, threads); }
  void drain(Backlog& backlog) override {
    current_backlog = &backlog;
    const std::unique_ptr<Backlog, void (*)(Backlog*)> at_its_end(&backlog,
                                                                  [](Backlog*) { current_backlog = nullptr; });
    engine_.drain(backlog);
  }
  std::vector<Lodging> house(Jobs jobs) override { return engine_.house(jobs); }
  [[nodiscard]] std::string description() const override { return engine_.description(); }
  [[nodiscard]] std::size_t appetite() const override { return engine_.appetite(); }
  [[nodiscard]] std::size_t free_firms() const override { return engine_.free_firms(); }

 private:
  CudaEngine engine_;
};

class WatchedModule final : public CudaModule {
 public:
  [[nodiscard]] std::vector<DeviceInfo> try_devices(int first) const override { return examine_devices(first); }
  [[nodiscard]] std::unique_ptr<Engine> engine(CudaOptions options) const override {
    return std::make_unique<WatchedEngine>(std::move(options));
  }
};

}  // namespace
}  // namespace firmnet::profiler

const firmnet::kernels::CudaModule* firmnet_cuda_module() {
  static const firmnet::profiler::WatchedModule module;
  return &module;
}
