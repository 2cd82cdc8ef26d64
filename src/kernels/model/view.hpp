// What the physics sees of a machine: an economy, a firm in it, and that firm's links.
//
// `Memory` turns a row into a number. Its `Plain` is one value, or a SIMD pack of members or of firms.
#pragma once

#include <cstddef>
#include <type_traits>

#include "kernels/layout.hpp"
#include "kernels/numbers/dual.hpp"

namespace firmnet::kernels {

// 64-bit arithmetic is free on a CPU, where it saves sign extensions, and dear on a GPU.
#ifdef __CUDACC__
using Index = int;
#else
using Index = std::ptrdiff_t;
#endif

// Extra copies of the hot loops are made only for wide vectors, since they take long to compile.
template <class N>
inline constexpr bool worth_specialising = !Traits<N>::dual && sizeof(N) >= 32;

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
  [[nodiscard]] FIRMNET_INLINE Plain plain(ShockMacro macro, int shock) const {
    return planes.values.shared(layout.row(macro, shock));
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
  FIRMNET_INLINE void set(Field field, N number) const { planes.store(layout.row(field), id, number); }
  [[nodiscard]] FIRMNET_INLINE PlainOf<N> plain(Field field) const {
    return planes.values.from(layout.row(field)).load(offset(field));
  }
  [[nodiscard]] FIRMNET_INLINE PlainOf<N> plain(ShockField field, int shock = 0) const {
    return planes.values.load(layout.row(field, shock) + id);
  }
  FIRMNET_INLINE void set_plain(ShockField field, PlainOf<N> value) const {
    planes.values.store(layout.row(field) + id, value);
  }
};

// A supplier's fill rate with one of its prices. A stage that reads offers names that price in `offer_price`,
// so that a machine may lay the two side by side beforehand.
template <class N>
struct Offer {
  N fill, price;
};

// A firm whose lanes, if any, all have the same links.
//
// A machine that takes firms in order `Scatters`: each adds its orders to its suppliers' demand while its links
// are in cache. The others gather them in the same order, with the same result.
template <class N, class Memory, bool Scatters = false>
struct CsrFirm : FirmFields<N, Memory> {
  static constexpr bool scatters = Scatters;

  Links<RealOf<N>> links;

  struct Link {
    const CsrFirm& firm;
    Index link;
    Index partner;  // in the units of Memory::past

    [[nodiscard]] FIRMNET_INLINE N coefficient() const {
      return firm.skips_weights ? N(1) : N(firm.links.coefficient[link]);
    }
    // A field of the firm at the other end.
    FIRMNET_INLINE N operator[](Field field) const { return at_partner(field).load(0, 0); }
    [[nodiscard]] FIRMNET_INLINE Offer<N> offer(Field price) const { return {(*this)[Field::Fill], (*this)[price]}; }
    [[nodiscard]] FIRMNET_INLINE N stock() const { return firm.planes.load(firm.layout.stock, link); }
    [[nodiscard]] FIRMNET_INLINE N order() const { return firm.planes.load(firm.layout.order, link); }
    FIRMNET_INLINE void set_stock(N number) const { firm.planes.store(firm.layout.stock, link, number); }
    FIRMNET_INLINE void set_order(N number) const { firm.planes.store(firm.layout.order, link, number); }
    // Machines with ragged lanes leave `total` alone where a lane has run out of links.
    FIRMNET_INLINE void update(N& total, N number) const { total = number; }

    [[nodiscard]] FIRMNET_INLINE Planes<N, Memory> at_partner(Field field) const {
      const auto moved = [&](const Memory& plane) { return plane.past(firm.layout.row(field), partner); };
      return {moved(firm.planes.values), Traits<N>::dual ? moved(firm.planes.slopes) : Memory()};
    }
  };

  [[nodiscard]] FIRMNET_INLINE int number(int /*lane*/) const { return int(this->id); }

  template <class Visit>
  FIRMNET_INLINE void suppliers(const Visit& visit) const {
    in_groups(links.row_start, [&](auto... link) { (visit(Link{*this, link, links.supplier[link]}), ...); });
  }
  template <class Visit>
  FIRMNET_INLINE void customers(const Visit& visit) const {
    in_groups(links.customer_start, [&](auto... k) {
      (visit(Link{*this, links.customer_link[k], links.customer[k]}), ...);
    });
  }

  // A group's loads come before its stores: where speculative store bypass is off, as on many cloud machines, a
  // load waits for the address of every earlier store. A firm's suppliers are distinct, so this is safe.
  template <class Amount>
  FIRMNET_INLINE void add_to_suppliers(Field field, const Amount& amount) const {
    const auto add = [&](const auto&... group) {
      [&](auto... sums) { (group.at_partner(field).store(0, 0, sums), ...); }((group[field] + amount(group))...);
    };
    in_groups(links.row_start, [&](auto... link) { add(Link{*this, link, links.supplier[link]}...); });
  }

  // The CPU is bound by the number of instructions, so it takes links several at a time.
  template <class Group>
  FIRMNET_INLINE void in_groups(const int* start, const Group& group) const {
    const Index end = start[this->id + 1];
    Index k = start[this->id];
    if constexpr (worth_specialising<N>) {
      if (this->shape.leontief()) {
        for (; k + 5 <= end; k += 5) group(k, k + 1, k + 2, k + 3, k + 4);
      }
    }
    for (; k < end; ++k) group(k);
  }
};

// The stages of a phase run in order on a firm, each given what the one before returned.
struct Nothing {};

template <class Stage, class Firm, class Carried>
FIRMNET_INLINE auto run_stage(const Firm& firm, const Carried& carried) {
  const auto apply = [&] {
    if constexpr (std::is_same_v<Carried, Nothing>) {
      return Stage::apply(firm);
    } else {
      return Stage::apply(firm, carried);
    }
  };
  if constexpr (std::is_void_v<decltype(apply())>) {
    apply();
    return Nothing{};
  } else {
    return apply();
  }
}

template <class Stage, class... Later, class Firm, class Carried = Nothing>
FIRMNET_INLINE void run_stages(const Firm& firm, const Carried& carried = {}) {
  [[maybe_unused]] const auto result = run_stage<Stage>(firm, carried);
  if constexpr (sizeof...(Later) > 0) run_stages<Later...>(firm, result);
}

}  // namespace firmnet::kernels
