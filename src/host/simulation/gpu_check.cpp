#include "host/simulation/gpu_check.hpp"

#include "host/ensemble/job.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

class CpuTwin final : public kernels::Twin {
 public:
  CpuTwin(std::shared_ptr<GpuCheck> check, std::shared_ptr<kernels::Engine> cpu, Job job, std::string device)
      : check_(std::move(check)),
        cpu_(std::move(cpu)),
        job_(std::move(job)),
        device_(std::move(device)),
        steps_left_(allowance(job_)) {
    job_.recording.every = 0;
    job_.records = {};
    job_.reader = nullptr;
  }

  bool follow(const Job& member, bool has_its_state) override {
    const double steps = member[Macro::Step] - job_[Macro::Step];
    if (steps == 0 && !member.has_stopped() && !job_.has_stopped()) return true;
    if (steps > std::max(steps_left_, 0.0) && member[Macro::Step] <= job_[Macro::LastStep]) return false;
    // One that has stopped must do so by itself here too.
    if (steps > 0 && steps <= steps_left_ && !job_.has_stopped())
      run_to(member[Macro::Step] + (member.has_stopped() ? 1 : 0));
    compare_statistics(member);
    // What is left of an economy that blew up is never used.
    if (has_its_state && !member.has_blown_up()) compare_state(member);
    constexpr double cost_of_a_seat = 100;
    steps_left_ -= steps + cost_of_a_seat;
    check_->add({std::exchange(is_counted_, true) ? 0U : 1U, std::uint64_t(steps)});
    return true;
  }

  void resume(const Leg& leg) override { job_.begin(leg); }

 private:
  // About a tenth of a second of one core. It is never less than a pool's first slice.
  static double allowance(const Job& job) { return 8 + std::clamp(1e8 / job.work(), 1.0, 40'000.0); }

  // A leg that is cut short goes on later with its window as it was.
  void run_to(double step) {
    const double last_step = job_[Macro::LastStep];
    job_[Macro::LastStep] = std::min(step, last_step);
    const std::array own{&job_};
    const std::unique_ptr<kernels::Pool> pool = std::move(cpu_->house(own).at(0).pool);
    while (pool->advance(nullptr).empty()) {
    }
    pool->fetch_state(own);
    pool->release(own);
    job_[Macro::LastStep] = last_step;
    if (job_[Macro::Stop] == int(kernels::StopReason::Finished) && job_[Macro::Step] < last_step)
      job_[Macro::Stop] = int(kernels::StopReason::None);
  }

  void compare_statistics(const Job& member) const {
    for (int row = kernels::first_statistic; row < kernels::first_statistic + kernels::statistic_count; ++row) {
      const char* const name = about(Macro(row)).name;
      require_same(member[Macro(row)], job_[Macro(row)], name != nullptr ? name : "running statistic");
    }
  }

  void compare_state(const Job& member) const {
    for (const int part : member.state_parts()) {
      // A running member's stocks may be kept in another form.
      if (part == member.stock_part() && !member.has_stopped()) continue;
      for (int plane = 0; plane < member.planes(); ++plane) {
        const kernels::Values& there = member.plane(plane).parts[part];
        const kernels::Values& here = job_.plane(plane).parts[part];
        for (int index = 0, count = member.length(part); index < count; ++index)
          require_same(there[index], here[index], "state");
      }
    }
  }

  // Machines differ in the sign and payload of a NaN.
  void require_same(double on_gpu, double on_cpu, const char* what) const {
    if (kernels::Values(on_gpu).is(on_cpu) || (std::isnan(on_gpu) && std::isnan(on_cpu))) return;
    check_->fail(fmt::format("{} does not have the CPU's bits: by step {}, a member's {} has {} where the CPU has {}",
                             device_, job_[Macro::Step], what, on_gpu, on_cpu));
  }

  std::shared_ptr<GpuCheck> check_;
  std::shared_ptr<kernels::Engine> cpu_;
  Job job_;
  std::string device_;
  double steps_left_;
  bool is_counted_ = false;
};

}  // namespace

kernels::TwinMaker GpuCheck::twins_on(std::shared_ptr<kernels::Engine> cpu) {
  return [check = shared_from_this(), cpu = std::move(cpu)](const Job& job, const kernels::DeviceInfo& device) {
    return std::make_unique<CpuTwin>(check, cpu, job, device.label());
  };
}

void GpuCheck::add(const Counts& more) {
  const std::lock_guard lock(mutex_);
  counts_.members += more.members;
  counts_.economy_steps += more.economy_steps;
}

GpuCheck::Counts GpuCheck::take() {
  const std::lock_guard lock(mutex_);
  return std::exchange(counts_, {});
}

void GpuCheck::fail(const std::string& difference) {
  const std::lock_guard lock(mutex_);
  if (difference_.empty()) difference_ = difference;
  throw std::runtime_error(difference_ +
                           ". Trust nothing that it gave. Start again with --backend cpu or another GPU, and send us "
                           "the file of firmnet doctor --report FILE");
}

std::string GpuCheck::difference() const {
  const std::lock_guard lock(mutex_);
  return difference_;
}

}  // namespace firmnet
