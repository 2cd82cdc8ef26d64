// Where the members of a chunk lie in one image of device memory. The host lays the image out as the kernels want
// it, so a chunk goes up in one copy and comes back in one.
#pragma once

#include <cstring>
#include <utility>

#include "kernels/engine.hpp"

namespace firmnet::kernels {

inline constexpr int warp_lanes = 32;

// A cell is one number: a real, or a value and its slope.
struct NumberFormat {
  int real_bytes;
  int planes;

  [[nodiscard]] int cell_bytes() const { return real_bytes * planes; }
};

// One member. Offsets count reals.
struct Seat {
  int kind;
  int job;
  std::size_t start;
  std::size_t first_record;
};

// A job's row r lies at start + place[r] x spacing, and its slope `slope_offset` later.
struct Placement {
  static constexpr int nowhere = -1;  // for a parameter that the kernels never read

  std::vector<int> place;
  std::vector<std::pair<int, int>> copies;  // a row, and another place for it
  std::size_t slope_offset = 0;
};

// Numbers that the kernels only read, such as links.
class Table {
 public:
  // Returns the offset in bytes of new room, which starts a cache line.
  std::size_t append(std::size_t count) {
    constexpr std::size_t line = 128;
    const std::size_t first = bytes.size();
    bytes.resize(first + (count + line - 1) / line * line);
    return first;
  }
  template <class T>
  void put(std::size_t first, std::size_t index, const T& value) {
    std::memcpy(&bytes[first + index * sizeof(T)], &value, sizeof(T));
  }
  void put_real(std::size_t first, std::size_t index, double value, NumberFormat format) {
    format.real_bytes == sizeof(float) ? put(first, index, float(value)) : put(first, index, value);
  }

  std::vector<char> bytes;
};

struct Arrangement {
  std::vector<Seat> seats;
  std::vector<Placement> placements;  // of each kind
  Table by_buyer, by_supplier;
  std::size_t image_reals = 0, record_reals = 0;
  int spacing = 1;
  // The most that any member has or needs.
  int firms = 0, links = 0, steps = 0;
  bool shocked = false, recording = false;

  void add_seat(int kind, int index, const Job& job, std::size_t start);
};

// The positions of the jobs of each wiring, shape and recording.
std::vector<std::vector<int>> group_by_kind(std::span<Job* const> jobs);

// Places that hold no row are NaN, so that a read before a write shows in the results.
template <class Real>
std::vector<Real> pack(const Arrangement& arrangement, std::span<Job* const> jobs);

// Brings each job up to the step that it has reached.
template <class Real>
void unpack(const Arrangement& arrangement, const std::vector<Real>& image, const std::vector<Real>& records,
            std::span<Job* const> jobs);

}  // namespace firmnet::kernels
