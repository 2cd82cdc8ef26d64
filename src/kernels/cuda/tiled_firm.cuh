// The model's view of one member of a tile.
#pragma once

#include "kernels/cuda/path.cuh"
#include "kernels/cuda/tiled_layout.hpp"
#include "kernels/machine/rows.hpp"

namespace firmnet::kernels {

template <class Real>
struct TiledMemory {
  Real* data;
  int row_bytes;

  [[nodiscard]] FIRMNET_INLINE TiledMemory from(int row) const { return {at(row), row_bytes}; }
  [[nodiscard]] FIRMNET_INLINE Real load(Index row) const { return *at(row); }
  [[nodiscard]] FIRMNET_INLINE Real shared(int row) const { return *at(row); }
  [[nodiscard]] FIRMNET_INLINE Real in_lane(int row, int /*lane*/) const { return *at(row); }
  FIRMNET_INLINE void store(Index row, Real value) const { *at(row) = value; }
  [[nodiscard]] FIRMNET_INLINE Real* at(Index row) const {
    return bytes_after<Real>(data, std::ptrdiff_t(row) * row_bytes);
  }
};

template <class N>
struct TiledFirm : FirmFields<N, TiledMemory<RealOf<N>>>, Gathering<TiledFirm<N>, N> {
  using Real = RealOf<N>;

  struct Side {
    const LinkRun* runs;
    const int* partners;
    const Real* coefficients;
    const int* links;

    FIRMNET_INLINE Side(const TiledKind* table, const TiledSide& places)
        : runs(bytes_after<const LinkRun>(table, places.runs)),
          partners(bytes_after<const int>(table, places.partners)),
          coefficients(bytes_after<const Real>(table, places.coefficients)),
          links(bytes_after<const int>(table, places.links)) {}
  };

  struct Link {
    const TiledFirm& firm;
    const Side& side;
    int entry;
    int link;  // its entry on the buyer's side
    int partner;

    [[nodiscard]] FIRMNET_INLINE N coefficient() const {
      return N(firm.shape.unit_weights ? Real(1) : side.coefficients[entry]);
    }
    [[nodiscard]] FIRMNET_INLINE N term(GroupTerm which) const {
      return N(firm.terms[std::ptrdiff_t(entry) * group_terms + int(which)]);
    }
    [[nodiscard]] FIRMNET_INLINE bool ends_group() const { return value_of(term(GroupTerm::Need)) > 0; }
    FIRMNET_INLINE N operator[](Field field) const { return firm.planes.load(firm.layout.row(field), partner); }
    [[nodiscard]] FIRMNET_INLINE Offer<N> offer(Field price) const { return {(*this)[Field::Fill], (*this)[price]}; }
    [[nodiscard]] FIRMNET_INLINE N stock() const { return firm.planes.load(firm.layout.stock, link); }
    [[nodiscard]] FIRMNET_INLINE N stock_up_to(N target) const { return min(target, stock()); }
    [[nodiscard]] FIRMNET_INLINE N order() const { return firm.planes.load(firm.layout.order, link); }
    FIRMNET_INLINE void set_stock(N number) const { firm.planes.store(firm.layout.stock, link, number); }
    FIRMNET_INLINE void set_order(N number) const { firm.planes.store(firm.layout.order, link, number); }
    FIRMNET_INLINE void update(N& total, N number) const { total = number; }
  };

  Side by_buyer, by_supplier;
  const Real* terms;

  [[nodiscard]] FIRMNET_INLINE Real number() const { return Real(this->id); }

  template <class Visit>
  FIRMNET_INLINE void suppliers(const Visit& visit) const {
    walk(by_buyer, [&](int entry) { visit(Link{*this, by_buyer, entry, entry, by_buyer.partners[entry]}); });
  }
  template <class Visit>
  FIRMNET_INLINE void suppliers_backwards(const Visit& visit) const {
    const LinkRun run = by_buyer.runs[this->id];
    for (int rank = run.count - 1; rank >= 0; --rank) {
      const int entry = run.first + rank * run.step;
      visit(Link{*this, by_buyer, entry, entry, by_buyer.partners[entry]});
    }
  }
  template <class Visit>
  FIRMNET_INLINE void customers(const Visit& visit) const {
    walk(by_supplier, [&](int entry) {
      visit(Link{*this, by_supplier, entry, by_supplier.links[entry], by_supplier.partners[entry]});
    });
  }

 private:
  template <class Visit>
  FIRMNET_INLINE void walk(const Side& side, const Visit& visit) const {
    const LinkRun run = side.runs[this->id];
    for (int rank = 0; rank < run.count; ++rank) visit(run.first + rank * run.step);
  }
};

// What every kernel of the phase path is given.
template <class N>
struct Tiles {
  using Number = N;
  using Real = RealOf<N>;
  using Economy = EconomyView<N, TiledMemory<Real>>;
  static constexpr bool has_rules = false;

  char* memory;
  const Seat* seats;
  int shift;

  // A tile is known by its first seat.
  [[nodiscard]] FIRMNET_INLINE Seat tile(unsigned index) const { return seats[index << shift]; }
  [[nodiscard]] FIRMNET_INLINE const TiledKind& kind_of(const Seat& tile) const {
    return *bytes_after<const TiledKind>(memory, tile.kind);
  }

  // An empty seat is NaN, or holds a member that stopped.
  [[nodiscard]] FIRMNET_INLINE bool is_running(const Seat& tile, int lane) const {
    return bytes_after<Real>(memory, tile.start)[lane + (int(Macro::Running) << shift)] > 0;
  }

  [[nodiscard]] FIRMNET_INLINE TiledFirm<N> firm(const Seat& tile, int lane, int id) const {
    const TiledKind& kind = kind_of(tile);
    Real* const values = bytes_after<Real>(memory, tile.start) + lane;
    const int row_bytes = int(sizeof(Real)) << shift;
    return {{{{{values, row_bytes}, {values + (Traits<N>::dual ? kind.slope_offset : 0), row_bytes}},
              kind.layout,
              kind.shape},
             id},
            {},
            {&kind, kind.by_buyer},
            {&kind, kind.by_supplier},
            bytes_after<const Real>(&kind, kind.terms)};
  }
  [[nodiscard]] FIRMNET_INLINE Economy economy(const Seat& tile, int lane) const { return firm(tile, lane, 0); }
};

// With rules, a kernel makes one move of their script.
template <class N>
struct RuledTiles : Tiles<N> {
  static constexpr bool has_rules = true;

  Move move;

  [[nodiscard]] FIRMNET_INLINE auto firm(const Seat& tile, int lane, int id) const {
    return cue(tile).on(Tiles<N>::firm(tile, lane, id));
  }
  [[nodiscard]] FIRMNET_INLINE auto economy(const Seat& tile, int lane) const {
    return cue(tile).on(Tiles<N>::economy(tile, lane));
  }
  [[nodiscard]] FIRMNET_INLINE Cue cue(const Seat& tile) const {
    const TiledKind& kind = this->kind_of(tile);
    return kind.rules.cue(&kind, move);
  }
};

}  // namespace firmnet::kernels
