// How one kind of job lies in a device's memory. It is made on the threads that make members, and uploaded once.
#pragma once

#include <cstring>

#include "kernels/engine.hpp"

namespace firmnet::kernels {

inline constexpr int warp_lanes = 32;
inline constexpr std::size_t line_bytes = 128;

template <class Integer>
constexpr Integer round_up(Integer count, std::size_t unit) {
  return Integer((count + unit - 1) / unit * unit);
}

// A cell is one number: a real, or a value and its slope.
struct NumberFormat {
  int real_bytes;
  int planes;

  static NumberFormat of(const JobKind& kind) { return {kind.width == Width::F32 ? 4 : 8, kind.has_slopes ? 2 : 1}; }
  [[nodiscard]] int cell_bytes() const { return real_bytes * planes; }
  bool operator==(const NumberFormat&) const = default;
};

// A kernel that knows part of its shape has fewer branches, and needs fewer registers. `Any` serves the rare rest
// without buffers: smooth technologies with stocks, shocks to capacity or sigma, the series `limit`, and Lyapunov
// exponents. The last three follow a script of rules.
enum class ResidentKernel : std::uint8_t {
  Papers,
  ShockedPapers,
  Leontief,
  Smooth,
  Any,
  Buffered,
  RuledPapers,
  Ruled,
  RuledBuffered
};

// Jobs of one route share their launches. Those are sized for the largest, so they keep to about one size.
struct Route {
  NumberFormat format;
  unsigned size_class;
  std::shared_ptr<const Program> program;
  std::optional<ResidentKernel> resident;  // otherwise the phase path
  int shift = 0;                           // a room has 2^shift seats
  int packing = 1;                         // how many resident economies share a block. Several share one warp

  static Route of(const JobKind& kind) {
    return {NumberFormat::of(kind), unsigned(std::bit_width(unsigned(kind.layout.firms - 1) / warp_lanes)),
            kind.program};
  }
  bool operator==(const Route&) const = default;
};

// One member, as offsets in bytes into its pool's memory.
struct Seat {
  static constexpr std::size_t no_records = 1;  // no number is aligned so

  std::size_t kind, start, records;
  bool operator==(const Seat&) const = default;
};

// Numbers that the kernels only read, such as links.
class Table {
 public:
  // Returns the offset in bytes of new room, which starts a cache line.
  std::size_t append(std::size_t count) {
    const std::size_t first = bytes.size();
    bytes.resize(first + round_up(count, line_bytes));
    return first;
  }

  template <class T>
  void put(std::size_t first, std::size_t index, const T& value) {
    std::memcpy(&bytes[first + index * sizeof(T)], &value, sizeof(T));
  }

  // In room of its own, whose offset it returns.
  template <class T>
  std::size_t add(const std::vector<T>& values) {
    const std::size_t first = append(values.size() * sizeof(T));
    for (std::size_t index = 0; index < values.size(); ++index) put(first, index, values[index]);
    return first;
  }

  void put_real(std::size_t first, std::size_t index, double value, NumberFormat format) {
    format.real_bytes == sizeof(float) ? put(first, index, float(value)) : put(first, index, value);
  }

  std::vector<char> bytes;
};

// Where the tables have the instructions of rules, and which rows are theirs.
struct CodeInTables {
  std::size_t code;
  int first_macro, first_field;

  [[nodiscard]] FIRMNET_INLINE Cue cue(const void* tables, const Move& move) const {
    const auto* const all = reinterpret_cast<const Instruction*>(static_cast<const char*>(tables) + code);
    return Script{nullptr, nullptr, all, first_macro, first_field}.cue(move);
  }
};

// A member's numbers lie in cells, `spacing` reals apart from its seat's start, with the macros first.
struct Blueprint : Equipment {
  // A stride of 0 is one cell for all firms.
  struct Site {
    int part, first, stride;
  };

  explicit Blueprint(const JobKind& of) : kind(of), route(Route::of(of)) {}

  JobKind kind;
  Route route;
  Table tables;             // they begin with the path's own description of the kind
  std::vector<Site> sites;  // a part may have several, or none if the kernels never read it
  std::vector<int> stocks;  // each link's cell, from the first of the stocks' site
  int stock_cells = 0;      // with their padding
  int spacing = 1;
  std::size_t slope_offset = 0;                // in reals
  std::size_t room_bytes = 0, lead_bytes = 0;  // the first seat starts this far into its room
  std::size_t shared_bytes = 0;                // of one resident economy

  [[nodiscard]] int seats() const { return 1 << route.shift; }
  // In bytes from a seat's start.
  [[nodiscard]] std::size_t place(int cell, int plane = 0) const {
    return (std::size_t(cell) * spacing + plane * slope_offset) * route.format.real_bytes;
  }
  [[nodiscard]] const Site& site_of(int part) const { return *std::ranges::find(sites, part, &Site::part); }
};

inline const Blueprint& blueprint_of(const Job& job) { return static_cast<const Blueprint&>(*job.equipment); }

}  // namespace firmnet::kernels
