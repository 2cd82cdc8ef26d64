// Chooses the members that a CPU repeats: the 1st, 4th, 16th and so on of each route on each device. So every kernel
// of a run is checked at once, and a million members cost ten checks.
#pragma once

#include <mutex>

#include "kernels/cuda/blueprint.hpp"
#include "kernels/cuda/module.hpp"

namespace firmnet::kernels {

inline bool is_power_of_four(std::uint64_t number) {
  return std::has_single_bit(number) && std::countr_zero(number) % 2 == 0;
}

class SpotChecks {
 public:
  explicit SpotChecks(TwinMaker make) : make_(std::move(make)) {}

  // Null for most.
  std::unique_ptr<Twin> twin_for(const Job& job, const DeviceInfo& device) {
    const std::uint64_t number = count(device.index, blueprint_of(job).route);
    return make_ && is_power_of_four(number) ? make_(job, device) : nullptr;
  }

 private:
  struct Seen {
    int device;
    Route route;
    std::uint64_t members;
  };

  std::uint64_t count(int device, const Route& route) {
    const std::lock_guard lock(mutex_);
    for (Seen& seen : seen_) {
      if (seen.device == device && seen.route == route) return ++seen.members;
    }
    seen_.push_back({device, route, 1});
    return 1;
  }

  TwinMaker make_;
  std::mutex mutex_;
  std::vector<Seen> seen_;
};

}  // namespace firmnet::kernels
