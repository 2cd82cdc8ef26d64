// One host thread that keeps its pools full from the backlog. A device has several, so that it computes while any of
// them judges members or seats new ones.
#pragma once

#include "kernels/backlog.hpp"
#include "kernels/cuda/device_pool.cuh"

namespace firmnet::kernels {

inline constexpr int feeders_a_device = 3;

class Feeder {
 public:
  Feeder(Backlog& backlog, DevicePool::Ground ground, std::size_t devices)
      : backlog_(backlog), ground_(std::move(ground)), devices_(devices) {}

  // Returns false if there is no more to do.
  bool refill() {
    if (backlog_.is_abandoned() || (members() == 0 && !backlog_.wait_for_any())) return false;
    const auto next = std::static_pointer_cast<const Blueprint>(backlog_.next_equipment());
    if (!next) return true;
    if (budget_ == 0) start();
    auto own = std::ranges::find(pools_, next->route, &DevicePool::route);
    // Pools of other routes finish their members beside the new one, so that the device stays full.
    constexpr std::size_t most_pools = 3;
    if (own == pools_.end() && std::ranges::count_if(pools_, &DevicePool::size) == most_pools) return true;
    const std::size_t held = own != pools_.end() ? own->size() : 0;
    const std::size_t seats = seats_for(*next);
    const std::size_t fair_share = backlog_.expects_more() ? seats : (backlog_.unfinished() + devices_ - 1) / devices_;
    in_hand_ = backlog_.take(std::max(held, std::min({seats, fair_share, most_})) - held,
                             [&](const Job& job) { return blueprint_of(job).route == next->route; });
    if (in_hand_.empty()) return true;
    std::size_t seated = own != pools_.end() ? own->seat(in_hand_) : 0;
    if (seated == 0 && held == 0) seated = new_pool(std::min(seats, most_)).seat(in_hand_);
    backlog_.give_back(std::span(in_hand_).subspan(seated));
    in_hand_.clear();
    return true;
  }

  void run_slice() {
    for (DevicePool& pool : pools_) pool.launch();
    for (DevicePool& pool : pools_) backlog_.attend(pool);
  }

  // After a failure: frees its memory, and returns every member to the backlog. From then on it takes half as many.
  std::size_t surrender() {
    std::vector<Job*> jobs;
    for (const DevicePool& pool : pools_) std::ranges::copy(pool.jobs(), std::back_inserter(jobs));
    pools_.clear();
    for (Job* job : jobs) backlog_.restart(*job);
    std::ranges::copy(std::exchange(in_hand_, {}), std::back_inserter(jobs));
    backlog_.give_back(jobs);
    most_ = std::max<std::size_t>(1, jobs.size() / 2);
    return jobs.size();
  }

 private:
  [[nodiscard]] std::size_t members() const {
    std::size_t count = 0;
    for (const DevicePool& pool : pools_) count += pool.size();
    return count;
  }

  void start() {
    use_device(ground_.device.index);
    std::size_t free_bytes = 0;
    std::size_t total_bytes = 0;
    check(cudaMemGetInfo(&free_bytes, &total_bytes), "asking for free memory");
    budget_ = 1 + free_bytes / (feeders_a_device + 1);
  }

  // As many as the device runs at once.
  [[nodiscard]] std::size_t seats_for(const Blueprint& plan) const {
    const std::size_t multiprocessors = ground_.device.multiprocessors;
    if (plan.route.resident) return multiprocessors * ground_.paths.occupancy(plan, ground_.device);
    // Every phase reads the members again, so all pools should fit the cache, unless that starves the device.
    constexpr std::size_t fewest_threads_a_multiprocessor = 256;
    const std::size_t cached = ground_.device.cache_bytes / (feeders_a_device * plan.room_bytes) * plan.seats();
    if (cached * plan.kind.layout.firms >= multiprocessors * fewest_threads_a_multiprocessor)
      return std::min(cached, DevicePool::most_rooms);
    // Otherwise enough threads for each kernel to outlast its launch, in whole tiles.
    constexpr std::size_t threads_a_multiprocessor = 8192;
    return std::bit_ceil(std::clamp<std::size_t>(multiprocessors * threads_a_multiprocessor / plan.kind.layout.firms,
                                                 plan.seats(), DevicePool::most_rooms));
  }

  // For the jobs in hand and those to come, with room for the gaps that open as they leave.
  DevicePool& new_pool(std::size_t seats) {
    pools_.remove_if([](const DevicePool& pool) { return pool.size() == 0; });
    std::size_t allowed = budget_;
    for (const DevicePool& pool : pools_) allowed -= std::min(allowed, pool.bytes());
    const double growth = backlog_.expects_more() ? double(seats) / double(in_hand_.size()) : 1;
    const auto wanted = std::size_t(1.5 * growth * double(DevicePool::bytes_for(in_hand_)));
    const std::size_t least = DevicePool::bytes_for(std::span(in_hand_).first(1));
    return pools_.emplace_back(ground_, blueprint_of(*in_hand_[0]),
                               std::max(least, most_ == 1 ? 0 : std::min(wanted, allowed)));
  }

  Backlog& backlog_;
  DevicePool::Ground ground_;
  std::size_t devices_;
  std::size_t budget_ = 0;  // bytes
  std::size_t most_ = SIZE_MAX;
  std::list<DevicePool> pools_;
  std::vector<Job*> in_hand_;
};

}  // namespace firmnet::kernels
