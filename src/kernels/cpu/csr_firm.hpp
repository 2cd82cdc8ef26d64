// How a CPU walks the links of one firm.
#pragma once

#include "kernels/machine/rows.hpp"
#include "kernels/model/tally.hpp"

// One function for a phase, with all that it calls inlined. A lean unit leaves that to the compiler, and so takes less
// time to build.
#ifdef FIRMNET_LEAN
#define FIRMNET_ROUTINE __attribute__((noinline))
#else
#define FIRMNET_ROUTINE __attribute__((noinline, flatten))
#endif

namespace firmnet::kernels {

#ifdef FIRMNET_QUICK
inline constexpr bool is_quick_build = true;
#else
inline constexpr bool is_quick_build = false;
#endif

// Extra copies of the hot loops take long to compile. The fallback for old x86 processors has none, and a quick build
// has them only in f64.
#if defined(__AVX2__) || defined(__aarch64__)
template <class N>
inline constexpr bool worth_specialising = !Traits<N>::dual && !(is_quick_build && sizeof(RealOf<N>) < sizeof(double));
#else
template <class N>
inline constexpr bool worth_specialising = false;
#endif

// The paper's economy, in which firms differ only in theta, gets code in which its shape is a constant. A product
// with 1 is exact, so the bits are the same.
template <bool Papers, class Firm>
FIRMNET_INLINE Firm knowing_shape(Firm firm) {
  if constexpr (Papers) firm.shape = firm.shape.as_papers();
  firm.skips_weights = Papers;
  return firm;
}

// A CPU takes firms in order, so each adds its orders to its suppliers' demand while its links are in cache.
template <class N, class Memory>
struct ScatteringFirm : FirmFields<N, Memory> {
  FIRMNET_INLINE void clear_orders() const { this->set(Field::FirmDemand, N(0)); }
  template <class Order>
  [[nodiscard]] FIRMNET_INLINE N collect_orders(const Order& /*order*/) const {
    return (*this)[Field::FirmDemand];
  }
};

// A firm whose lanes, if any, all have the same links.
template <class N, class Memory>
struct CsrFirm : ScatteringFirm<N, Memory> {
  Links<RealOf<N>> links;

  struct Link {
    const CsrFirm& firm;
    Index link;
    Index partner;  // in the units of Memory::past

    [[nodiscard]] FIRMNET_INLINE N coefficient() const {
      return firm.skips_weights ? N(1) : N(firm.links.coefficient[link]);
    }
    [[nodiscard]] FIRMNET_INLINE N term(GroupTerm which) const {
      return N(firm.links.terms[link * group_terms + int(which)]);
    }
    [[nodiscard]] FIRMNET_INLINE bool ends_group() const { return firm.links.terms[link * group_terms] > 0; }
    // A field of the firm at the other end.
    FIRMNET_INLINE N operator[](Field field) const { return at_partner(field).load(0, 0); }
    [[nodiscard]] FIRMNET_INLINE Offer<N> offer(Field price) const { return {(*this)[Field::Fill], (*this)[price]}; }
    [[nodiscard]] FIRMNET_INLINE N stock() const { return firm.planes.load(firm.layout.stock, link); }
    [[nodiscard]] FIRMNET_INLINE N stock_up_to(N target) const { return min(target, stock()); }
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

  [[nodiscard]] FIRMNET_INLINE PlainOf<N> number() const { return PlainOf<N>(int(this->id)); }

  template <class Visit>
  FIRMNET_INLINE void suppliers(const Visit& visit) const {
    in_groups(links.row_start, [&](auto... link) { (visit(Link{*this, link, links.supplier[link]}), ...); });
  }
  template <class Visit>
  FIRMNET_INLINE void suppliers_backwards(const Visit& visit) const {
    const Index first = links.row_start[this->id];
    for (Index link = links.row_start[this->id + 1]; link-- > first;) visit(Link{*this, link, links.supplier[link]});
  }
  template <class Visit>
  FIRMNET_INLINE void customers(const Visit& visit) const {
    in_groups(links.customer_start, [&](auto... k) {
      (visit(Link{*this, links.customer_link[k], links.customer[k]}), ...);
    });
  }

  // A group's loads come before its stores: where speculative store bypass is off, as on many cloud machines, a
  // load waits for the address of every earlier store. A firm's suppliers are distinct, so this is safe.
  template <class Order>
  FIRMNET_INLINE void post_orders(const Order& order) const {
    constexpr Field field = Field::FirmDemand;
    const N target = (*this)[Field::Target];
    const auto add = [&](const auto&... group) {
      [&](auto... sums) { (group.at_partner(field).store(0, 0, sums), ...); }((group[field] + order(group, target))...);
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
        for (; k < end - 4; k += 5) group(k, k + 1, k + 2, k + 3, k + 4);
      }
    }
    for (; k < end; ++k) group(k);
  }
};

template <class T, int Count>
FIRMNET_INLINE T fold_in_halves(T (&partial)[Count]) {
  FIRMNET_UNROLL
  for (int half = Count / 2; half > 0; half /= 2) {
    for (int strand = 0; strand < half; ++strand) partial[strand].absorb(partial[strand + half]);
  }
  return partial[0];
}

// Reads memory in order, which a large economy needs to be prefetched.
template <class Phase, class Firm>
FIRMNET_INLINE auto tally_firm_by_firm(Firm firm) {
  using Total = decltype(Phase::term(firm));
  Total partial[strands];
  for (Total& tally : partial) tally = Total::empty();
  for (firm.id = 0; firm.id < firm.layout.firms; ++firm.id) partial[firm.id & (strands - 1)].absorb(Phase::term(firm));
  return fold_in_halves(partial);
}

// Keeps each strand in registers. A strand starts from its first term. Starting from 0 would only turn a total of -0
// into 0, as the last line does.
template <class Phase, class Firm>
FIRMNET_INLINE auto tally_strand_by_strand(Firm firm) {
  using Total = decltype(Phase::term(firm));
  const auto strand_from = [&](Index first) {
    if (first >= firm.layout.firms) return Total::empty();
    firm.id = first;
    Total tally = Phase::term(firm);
    for (firm.id += strands; firm.id < firm.layout.firms; firm.id += strands) tally.absorb(Phase::term(firm));
    return tally;
  };
  Total partial[strands / 2];
  for (int strand = 0; strand < strands / 2; ++strand) {
    Total tally = strand_from(strand);
    tally.absorb(strand_from(strand + strands / 2));
    partial[strand] = tally;
  }
  Total total = Total::empty();
  total.absorb(fold_in_halves(partial));
  return total;
}

template <class Phase, class Firm>
FIRMNET_INLINE auto tally_firms(const Firm& firm) {
  if constexpr (worth_specialising<typename Firm::Number>) {
    if (firm.layout.firms <= 8 * strands) return tally_strand_by_strand<Phase>(firm);
  }
  return tally_firm_by_firm<Phase>(firm);
}

}  // namespace firmnet::kernels
