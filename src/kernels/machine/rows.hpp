// The model's view of an economy that is stored as the rows of a Layout.
//
// `Memory` turns a row into a number. Its `Plain` is one value, or a SIMD pack of members or of firms.
#pragma once

#include <cstddef>

#include "kernels/model/view.hpp"

namespace firmnet::kernels {

// 64-bit arithmetic is free on a CPU, where it saves sign extensions, and dear on a GPU.
#ifdef __CUDACC__
using Index = int;
#else
using Index = std::ptrdiff_t;
#endif

// Values and derivatives lie in two planes of the same layout.
template <class N, class Memory>
struct Planes {
  Memory values;
  Memory slopes;

  template <class Read>
  FIRMNET_INLINE N read(const Read& from) const {
    if constexpr (Traits<N>::dual) {
      return N(from(values), from(slopes));
    } else {
      return from(values);
    }
  }
  // The first row of a field and the offset into it stay apart, so that a loop keeps the first in a register.
  [[nodiscard]] FIRMNET_INLINE N load(int first, Index offset) const {
    return read([&](const Memory& plane) { return plane.from(first).load(offset); });
  }
  FIRMNET_INLINE void store(int first, Index offset, N number) const {
    values.from(first).store(offset, value_of(number));
    if constexpr (Traits<N>::dual) slopes.from(first).store(offset, number.slope);
  }
};

// One value a row, with rows `stride` apart.
template <class Real>
struct StridedMemory {
  Real* data;
  std::size_t stride;

  [[nodiscard]] FIRMNET_INLINE StridedMemory from(int row) const { return {data + row * stride, stride}; }
  // From the row of one firm, given as the machine's links give it.
  [[nodiscard]] FIRMNET_INLINE StridedMemory past(int row, Index partner) const {
    return {data + (row + partner) * stride, stride};
  }
  [[nodiscard]] FIRMNET_INLINE Real load(Index row) const { return data[row * stride]; }
  [[nodiscard]] FIRMNET_INLINE Real shared(int row) const { return load(row); }
  [[nodiscard]] FIRMNET_INLINE Real in_lane(int row, int /*lane*/) const { return load(row); }
  FIRMNET_INLINE void store(Index row, Real value) const { data[row * stride] = value; }
};

template <class N, class Memory>
struct EconomyView {
  using Number = N;
  using Plain = PlainOf<N>;

  Planes<N, Memory> planes;
  Layout layout;
  Shape shape;

  FIRMNET_INLINE N operator[](Macro macro) const {
    return planes.read([&](const Memory& plane) { return plane.shared(layout.row(macro)); });
  }
  FIRMNET_INLINE void set(Macro macro, N number) const { planes.store(0, layout.row(macro), number); }
  // Parameters and running features carry no derivative.
  [[nodiscard]] FIRMNET_INLINE Plain plain(Macro macro) const { return planes.values.shared(layout.row(macro)); }
  FIRMNET_INLINE void set_plain(Macro macro, Plain value) const { planes.values.store(layout.row(macro), value); }
  [[nodiscard]] FIRMNET_INLINE Plain plain(ExtraMacro macro) const { return planes.values.shared(layout.row(macro)); }
  FIRMNET_INLINE void set_plain(ExtraMacro macro, Plain value) const { planes.values.store(layout.row(macro), value); }
  FIRMNET_INLINE N operator[](ExtraMacro macro) const { return (*this)[Place{layout.row(macro), 0}]; }
  FIRMNET_INLINE void set(ExtraMacro macro, N number) const { planes.store(0, layout.row(macro), number); }
  FIRMNET_INLINE N operator[](Place place) const {
    return planes.read([&](const Memory& plane) { return plane.shared(place.row); });
  }
  FIRMNET_INLINE void set(Place place, N number) const { planes.store(0, place.row, number); }
  [[nodiscard]] FIRMNET_INLINE RealOf<N> schedule(int cell, int lane) const {
    FIRMNET_EXPECT(cell >= 0 && cell < shape.schedule);
    return planes.values.in_lane(int(Macro::Count) + cell, lane);
  }
  template <class Mask>
  FIRMNET_INLINE void set_plain_where(Mask active, Macro macro, Plain value) const {
    set_plain(macro, select(active, value, plain(macro)));
  }
};

template <class N, class Memory>
struct FirmFields : EconomyView<N, Memory> {
  using Base = EconomyView<N, Memory>;
  using Base::operator[];
  using Base::layout;
  using Base::plain;
  using Base::planes;

  Index id;
  bool skips_weights = false;  // a constant to the compiler, true only in a loop made for unit weights

  // A parameter that all firms share is read from the first, which saves memory traffic.
  [[nodiscard]] FIRMNET_INLINE Index offset(Field field) const { return this->shape.is_uniform(field) ? 0 : id; }

  FIRMNET_INLINE N operator[](Field field) const { return planes.load(layout.row(field), offset(field)); }
  FIRMNET_INLINE void set(Field field, N number) const {
    FIRMNET_EXPECT(!this->shape.is_uniform(field));
    planes.store(layout.row(field), id, number);
  }
  [[nodiscard]] FIRMNET_INLINE PlainOf<N> plain(Field field) const {
    return planes.values.from(layout.row(field)).load(offset(field));
  }
  [[nodiscard]] FIRMNET_INLINE PlainOf<N> plain(ExtraField field) const {
    return planes.values.load(layout.row(field) + id);
  }
  FIRMNET_INLINE void set_plain(ExtraField field, PlainOf<N> value) const {
    planes.values.store(layout.row(field) + id, value);
  }
  FIRMNET_INLINE N operator[](ExtraField field) const { return planes.load(layout.row(field), id); }
  FIRMNET_INLINE void set(ExtraField field, N number) const { planes.store(layout.row(field), id, number); }
  FIRMNET_INLINE N operator[](Place place) const {
    if constexpr (requires { Memory::has_firms_in_lanes; }) {
      if (place.stride == 0) return Base::operator[](place);
    }
    return planes.load(place.row, id * place.stride);
  }
  FIRMNET_INLINE void set(Place place, N number) const { planes.store(place.row, id, number); }
};

}  // namespace firmnet::kernels
