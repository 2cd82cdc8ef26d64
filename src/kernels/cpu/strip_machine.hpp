// Runs the phases on one economy, with a firm in each SIMD lane.
#pragma once

#include "kernels/cpu/blocks.hpp"
#include "kernels/cpu/kernel_set.hpp"
#include "kernels/cpu/pack.hpp"
#include "kernels/rules/operations.hpp"

namespace firmnet::kernels::FIRMNET_ISA {

template <class P>
struct StripMemory {
  using Real = RealOf<P>;
  static constexpr bool has_firms_in_lanes = true;

  Real* data;

  [[nodiscard]] FIRMNET_INLINE StripMemory from(int row) const { return {data + row}; }
  [[nodiscard]] FIRMNET_INLINE P load(Index row) const { return P::load(data + row); }
  [[nodiscard]] FIRMNET_INLINE P shared(int row) const { return P(data[row]); }
  [[nodiscard]] FIRMNET_INLINE Real in_lane(int row, int /*lane*/) const { return data[row]; }
  FIRMNET_INLINE void store(Index row, P value) const { value.store(data + row); }
};

template <class N>
struct SlicedFirm : ScatteringFirm<N, StripMemory<PlainOf<N>>> {
  using Real = RealOf<N>;
  using P = PlainOf<N>;

  int real_firms;
  bool gathers_orders;
  Real* scratch;
  const Real* offers;
  SlicedLinks<Real> by_buyer, by_supplier;
  Field offered = Field::Count;  // the price in `offers`

  template <bool BySupplier, bool Ragged>
  struct Link {
    const SlicedFirm& firm;
    Index entry;
    typename P::Mask present;

    [[nodiscard]] FIRMNET_INLINE const SlicedLinks<Real>& side() const {
      return BySupplier ? firm.by_supplier : firm.by_buyer;
    }
    [[nodiscard]] FIRMNET_INLINE N gather(int row, const Offset* offset) const {
      return firm.planes.read([&](const auto& plane) { return P::gather(plane.data + row, offset + entry); });
    }
    [[nodiscard]] FIRMNET_INLINE N coefficient() const {
      return firm.skips_weights ? N(1) : N(P::load(side().coefficient + entry));
    }
    [[nodiscard]] FIRMNET_INLINE N term(GroupTerm which) const {
      return N(P::load(side().terms + entry * group_terms + int(which) * P::lanes));
    }
    [[nodiscard]] FIRMNET_INLINE auto ends_group() const { return value_of(term(GroupTerm::Need)) > P(0); }
    FIRMNET_INLINE N operator[](Field field) const { return gather(firm.layout.row(field), side().partner); }
    [[nodiscard]] FIRMNET_INLINE Offer<N> offer([[maybe_unused]] Field price) const {
      if constexpr (Traits<N>::dual) {
        return {(*this)[Field::Fill], (*this)[price]};
      } else {
        FIRMNET_EXPECT(price == firm.offered);
        Offer<N> found;
        P::gather_pairs(firm.offers, side().partner + entry, found.fill, found.price);
        return found;
      }
    }
    [[nodiscard]] FIRMNET_INLINE N stock() const { return firm.planes.load(firm.layout.stock, entry); }
    [[nodiscard]] FIRMNET_INLINE N stock_up_to(N target) const { return min(target, stock()); }
    [[nodiscard]] FIRMNET_INLINE N order() const {
      return BySupplier ? gather(firm.layout.order, side().link) : firm.planes.load(firm.layout.order, entry);
    }
    // Padding stays 0: left to itself it could drift into denormals, which are slow.
    FIRMNET_INLINE void set_stock(N number) const {
      firm.planes.store(firm.layout.stock, entry, Ragged ? select(present, number, N(0)) : number);
    }
    FIRMNET_INLINE void set_order(N number) const { firm.planes.store(firm.layout.order, entry, number); }
    FIRMNET_INLINE void update(N& total, N number) const { total = Ragged ? select(present, number, total) : number; }
  };

  [[nodiscard]] FIRMNET_INLINE P number() const { return min(P(int(this->id)) + P::lane_numbers(), P(real_firms - 1)); }
  template <class Visit>
  FIRMNET_INLINE void suppliers(const Visit& visit) const {
    walk<false>(by_buyer, visit);
  }
  template <class Visit>
  FIRMNET_INLINE void suppliers_backwards(const Visit& visit) const {
    const unsigned slice = unsigned(this->id) / P::lanes;
    const Index start = by_buyer.start[slice];
    for (Index entry = by_buyer.start[slice + 1] - P::lanes; entry >= start; entry -= P::lanes) {
      const P rank(unsigned(entry - start) / P::lanes);
      visit(Link<false, true>{*this, entry, rank < P::load(by_buyer.count + this->id)});
    }
  }
  template <class Visit>
  FIRMNET_INLINE void customers(const Visit& visit) const {
    walk<true>(by_supplier, visit);
  }

  // Scattered amounts are computed side by side, and then added one firm after another to keep the order of the sums.
  template <class Order>
  FIRMNET_INLINE void post_orders(const Order& order) const {
    constexpr Field field = Field::FirmDemand;
    const N target = (*this)[Field::Target];
    if constexpr (!Traits<N>::dual) {
      if (gathers_orders) return suppliers([&](const auto& link) { order(link, target).store(scratch + link.entry); });
    }
    const unsigned slice = unsigned(this->id) / P::lanes;
    const Index start = by_buyer.start[slice];
    const Index entries = by_buyer.start[slice + 1] - start;
    const Planes<N, StripMemory<P>> amounts{{scratch}, {scratch + entries}};
    suppliers([&](const auto& link) { amounts.store(0, link.entry - start, order(link, target)); });
    const auto add = [&](const Real* from, Real* to) {
      const Offset* partner = by_buyer.partner + start;
      for (Index lane = 0; lane < P::lanes && this->id + lane < real_firms; ++lane) {
        const Index end = Index(by_buyer.count[this->id + lane]) * P::lanes;
        Index entry = lane;
        for (; entry + 4 * P::lanes < end; entry += 5 * P::lanes) {
          Real* at[5];
          Real sum[5];
          FIRMNET_UNROLL
          for (int k = 0; k < 5; ++k)
            sum[k] = *(at[k] = bytes_past(to, partner[entry + k * P::lanes])) + from[entry + k * P::lanes];
          FIRMNET_UNROLL
          for (int k = 0; k < 5; ++k) *at[k] = sum[k];
        }
        for (; entry < end; entry += P::lanes) *bytes_past(to, partner[entry]) += from[entry];
      }
    };
    add(amounts.values.data, this->planes.values.data + this->layout.row(field));
    if constexpr (Traits<N>::dual) add(amounts.slopes.data, this->planes.slopes.data + this->layout.row(field));
  }

  template <bool BySupplier, class Visit>
  FIRMNET_INLINE void walk(const SlicedLinks<Real>& links, const Visit& visit) const {
    const unsigned slice = unsigned(this->id) / P::lanes;
    const int start = links.start[slice];
    const int ragged = links.ragged[slice];
    const int end = links.start[slice + 1];
    for (Index entry = start; entry < ragged; entry += P::lanes) visit(Link<BySupplier, false>{*this, entry, {}});
    for (Index entry = ragged; entry < end; entry += P::lanes) {
      const P rank(unsigned(entry - start) / P::lanes);
      visit(Link<BySupplier, true>{*this, entry, rank < P::load(links.count + this->id)});
    }
  }
};

template <class N, bool Papers, class Cueing = NoCue>
class StripMachine {
 public:
  using Number = N;
  using Real = RealOf<N>;
  using Block = Strip<Real>;

  explicit StripMachine(const Block& strip, Cueing cue = {}) : strip_(strip), cue_(cue) {}
  [[nodiscard]] bool shocked() const { return strip_.shape.shocked(); }
  [[nodiscard]] bool recording() const { return !Papers && strip_.shape.recording; }

  template <class... Stages>
  FIRMNET_ROUTINE void firms() const {
    SlicedFirm<N> firm = first_firm();
    if (!Traits<N>::dual && firm.shape.stocks && firm.shape.leontief())
      (lay_out_offers(cue_.has(Stages::cued_by) ? Stages::offered_price(firm.shape) : Field::Count, firm.offered), ...);
    run_in_blocks<lanes, Stages...>(cue_.on(firm));
    if constexpr ((Stages::posts_orders || ...)) {
      if (!strip_.shape.leontief_stocks() || !((Stages::posts_orders && cue_.has(Stages::cued_by)) || ...)) return;
      if (!Traits<N>::dual && strip_.gathers_orders) return gather_orders();
      copy_demand_to_padding(strip_.values);
      if constexpr (Traits<N>::dual) copy_demand_to_padding(strip_.slopes);
    }
  }

  FIRMNET_ROUTINE void formulas() const { run_formulas_in_blocks<lanes>(cue_.on(first_firm())); }

  template <class Phase>
  FIRMNET_ROUTINE void economy() const {
    auto firm = cue_.on(first_firm());
    using Packed = decltype(Phase::term(firm));
    using Single = typename Packed::template Of<decltype(one_lane(typename Packed::Number(), 0))>;

    Packed vectors[strands / lanes];
    for (int strand = 0; strand < strands; strand += lanes) {
      Packed tally = Packed::empty();
      for (firm.id = strand; firm.id + lanes <= strip_.firms; firm.id += strands) tally.absorb(Phase::term(firm));
      if (firm.id < strip_.firms) {
        Packed next = tally;
        next.absorb(Phase::term(firm));
        const auto real = P::lane_numbers() < P(strip_.firms - firm.id);
        FIRMNET_UNROLL
        for (int k = 0; k < Packed::size; ++k) tally.entry[k] = select(real, next.entry[k], tally.entry[k]);
      }
      vectors[strand / lanes] = tally;
    }
    const Packed folded = fold_in_halves(vectors);
    Single singles[lanes];
    FIRMNET_UNROLL
    for (int lane = 0; lane < lanes; ++lane) {
      FIRMNET_UNROLL
      for (int k = 0; k < Packed::size; ++k) singles[lane].entry[k] = one_lane(folded.entry[k], lane);
    }
    Phase::finish(cue_.on(whole()), fold_in_halves(singles));
  }

  template <class Phase>
  FIRMNET_ROUTINE void update() const {
    Phase::apply(cue_.on(whole()));
  }

 private:
  using P = PlainOf<N>;
  static constexpr int lanes = P::lanes;

  // Padding points at a 0, so it needs no mask.
  FIRMNET_INLINE void gather_orders() const {
    const SlicedLinks<Real> links = strip_.customers;
    const Real* orders = strip_.scratch;
    Real* demand = strip_.values + strip_.layout.row(Field::FirmDemand);
    for (Index slice = 0; slice < strip_.layout.firms / lanes; ++slice) {
      P total(0);
      for (Index entry = links.start[slice]; entry < links.start[slice + 1]; entry += lanes)
        total = total + P::gather(orders, links.link + entry);
      total.store(demand + slice * lanes);
    }
  }

  // Orders are scattered to the last firm alone, and its copies must keep in step with it.
  FIRMNET_INLINE void copy_demand_to_padding(Real* plane) const {
    Real* demand = plane + strip_.layout.row(Field::FirmDemand);
    for (int firm = strip_.firms; firm < strip_.layout.firms; ++firm) demand[firm] = demand[strip_.firms - 1];
  }

  // One cache line then serves both of a link's gathers.
  FIRMNET_INLINE void lay_out_offers(Field price, Field& offered) const {
    if (price == Field::Count) return;
    FIRMNET_EXPECT(offered == Field::Count);
    offered = price;
    const Real* fills = strip_.values + strip_.layout.row(Field::Fill);
    const Real* prices = strip_.values + strip_.layout.row(price);
    Real* const offers = strip_.offers;
    for (Index firm = 0, end = strip_.layout.firms; firm < end; firm += lanes)
      P::store_pairs(offers + 2 * firm, P::load(fills + firm), P::load(prices + firm));
  }

  static FIRMNET_INLINE Real one_lane(P x, int lane) { return lane_of(x, lane); }
  static FIRMNET_INLINE Dual<Real> one_lane(Dual<P> x, int lane) {
    return {lane_of(x.value, lane), lane_of(x.slope, lane)};
  }
  using Whole = EconomyView<std::conditional_t<Traits<N>::dual, Dual<Real>, Real>, StridedMemory<Real>>;
  [[nodiscard]] FIRMNET_INLINE Whole whole() const {
    return {{{strip_.values, 1}, {strip_.slopes, 1}}, strip_.layout, strip_.shape};
  }
  [[nodiscard]] FIRMNET_INLINE SlicedFirm<N> first_firm() const {
    return knowing_shape<Papers>(SlicedFirm<N>{{{{{{strip_.values}, {strip_.slopes}}, strip_.layout, strip_.shape}, 0}},
                                               strip_.firms,
                                               strip_.gathers_orders,
                                               strip_.scratch,
                                               strip_.offers,
                                               strip_.suppliers,
                                               strip_.customers});
  }

  const Block& strip_;
  [[no_unique_address]] Cueing cue_;
};

}  // namespace firmnet::kernels::FIRMNET_ISA
