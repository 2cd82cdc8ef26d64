// What the two ways of stepping a pool's members have in common.
#pragma once

#include <chrono>

#include "kernels/cuda/blueprint.hpp"
#include "kernels/cuda/gathering.cuh"
#include "kernels/cuda/module.hpp"
#include "kernels/cuda/runtime.cuh"

namespace firmnet::kernels {

// A pool's rooms, with the most that any needs.
struct Roll {
  char* memory = nullptr;
  const Seat* seats = nullptr;  // on the device, for every seat of each room
  int rooms = 0;
  int firms = 0;
  std::size_t shared_bytes = 0;
  bool shocked = false, recording = false;

  bool operator==(const Roll&) const = default;
};

struct Slice {
  Roll roll;
  Jobs jobs;  // in those seats, or null
  bool has_newcomers;
  int steps;
};

// A slice may run on to a multiple of this.
inline constexpr int steps_a_graph = 8;

class Path {
 public:
  virtual ~Path() = default;
  // Advances every running member by about so many steps, with no round trip to the host between them.
  virtual void launch(const Slice& slice) = 0;
  // The clock by which slices are sized.
  [[nodiscard]] virtual double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
  }
};

// The kernels of a module.
struct Paths {
  std::unique_ptr<Path> (*make)(const Route& route, const Stream& stream);
  // How many economies of the resident path a multiprocessor holds at once. It must come before their launches.
  int (*occupancy)(const Blueprint& blueprint, const DeviceInfo& device);
};

// Where the latest step goes among a member's records, or null if it is not to be recorded.
template <class Economy, class Real>
FIRMNET_INLINE Real* due_record(const Economy& economy, const Recording& recording, int firms, Real* records) {
  const int index = recording.index(int(economy.plain(Macro::Step)));
  if (index < 0 || economy.plain(Macro::Stop) == Real(int(StopReason::BlewUp))) return nullptr;
  return records + std::size_t(index) * recording.width(firms);
}

}  // namespace firmnet::kernels
