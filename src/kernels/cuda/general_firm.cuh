// A firm of any shape in shared memory, where its stocks are too unless they are kept outside.
#pragma once

#include "kernels/cuda/resident_view.cuh"

namespace firmnet::kernels {

// A group that lies in rows of units, beside those of the warp's other threads.
template <class T>
struct InRows {
  static constexpr int units = int(sizeof(Group<T>)) / unit_bytes;
  static constexpr int a_unit = group_links / units;
  struct alignas(unit_bytes) Part {
    T of[a_unit];
  };

  static FIRMNET_INLINE Group<T> load(const void* first) {
    Group<T> all;
    for (int unit = 0; unit < units; ++unit) {
      const Part part = static_cast<const Part*>(first)[std::ptrdiff_t(unit) * warp_lanes];
      for (int k = 0; k < a_unit; ++k) all.of[unit * a_unit + k] = part.of[k];
    }
    return all;
  }
  static FIRMNET_INLINE void store(void* first, const Group<T>& all) {
    for (int unit = 0; unit < units; ++unit) {
      Part part;
      for (int k = 0; k < a_unit; ++k) part.of[k] = all.of[unit * a_unit + k];
      static_cast<Part*>(first)[std::ptrdiff_t(unit) * warp_lanes] = part;
    }
  }
};

template <class N, bool StocksOutside>
class GeneralFirm : public LinkedRecord<N, GeneralForm>, public Gathering<GeneralFirm<N, StocksOutside>, N> {
 public:
  using Form = GeneralForm;
  using Real = RealOf<N>;
  static constexpr bool has_far_stocks = StocksOutside;

  FIRMNET_INLINE GeneralFirm(const ResidentEconomy<N>& economy, int firm, const ResidentKind& kind)
      : LinkedRecord<N, Form>(economy, firm, kind),
        order_bytes_(StocksOutside ? 0 : kind.orders),
        first_stocks_(this->stocks) {
    if constexpr (StocksOutside)
      first_stocks_ =
          bytes_after<Group<N>>(economy.stored, unit_bytes * bytes_after<const int>(&kind, kind.outer_stocks)[firm]);
  }

  template <class Visit>
  FIRMNET_INLINE void suppliers(const Visit& visit) const {
    Group<N>* own = this->stocks;
    Group<N>* stocks = first_stocks_;
    walk(this->by_buyer, supplier_units(), [&](const Group<int>* units, unsigned links) {
      with_links(units, own++, stocks,
                 [&](const auto& link) { LinkGroups::each_of(links, [&](int k) { visit(link(k)); }); });
      stocks += stock_step;
    });
  }

  template <class Visit>
  FIRMNET_INLINE void suppliers_backwards(const Visit& visit) const {
    const int count = int(this->by_buyer.count);
    FIRMNET_KEEP_ROLLED
    for (int group = (count + group_links - 1) / group_links - 1; group >= 0; --group) {
      const Group<int>* units = this->by_buyer.first + std::ptrdiff_t(group) * supplier_units() * warp_lanes;
      with_links(units, this->stocks + group, first_stocks_ + std::ptrdiff_t(group) * stock_step,
                 [&](const auto& link) {
                   FIRMNET_UNROLL
                   for (int k = group_links - 1; k >= 0; --k) {
                     if (group * group_links + k < count) visit(link(k));
                   }
                 });
    }
  }

  template <class Visit>
  FIRMNET_INLINE void customers(const Visit& visit) const {
    walk(this->by_supplier, 2 + coefficient_units, [&](const Group<int>* units, unsigned links) {
      const Group<int> records = units[0];
      const Group<int> places = units[warp_lanes];
      const Group<Real> weights = InRows<Real>::load(units + std::ptrdiff_t(2) * warp_lanes);
      LinkGroups::each_of(links, [&](int k) {
        visit(CustomerLink{{{*this, records.of[k]}, weights.of[k]}, this->at(places.of[k]), order_bytes_});
      });
    });
  }

 private:
  static constexpr int coefficient_units = InRows<Real>::units;
  static constexpr int stock_step = StocksOutside ? warp_lanes : 1;

  // The loops of substitutes, and those with slopes, have no registers to spare.
  template <class Visit>
  FIRMNET_INLINE void walk(const LinkGroups& links, int group_units, const Visit& visit) const {
    if (StocksOutside && !Traits<N>::dual && !this->shape.substitutes) return links.walk_in_pairs(group_units, visit);
    links.walk(group_units, visit);
  }

  [[nodiscard]] FIRMNET_INLINE int supplier_units() const {
    return 1 + (this->shape.buffers ? 1 + group_terms : 1) * coefficient_units;
  }

  // A group of the firm's own links, loaded when first needed. Stores wait for the group's end, so that they do
  // not stand between its loads.
  template <bool Outside>
  class Held {
   public:
    FIRMNET_INLINE explicit Held(Group<N>* place) : place_(place) {}
    FIRMNET_INLINE N& operator[](int k) {
      if (!loaded_) numbers_ = Outside ? InRows<N>::load(place_) : *place_;
      loaded_ = true;
      return numbers_.of[k];
    }
    FIRMNET_INLINE void set(int k, N number) {
      (*this)[k] = number;
      changed_ = true;
    }
    FIRMNET_INLINE void write_back() const {
      if (changed_ && Outside) InRows<N>::store(place_, numbers_);
      if (changed_ && !Outside) *place_ = numbers_;
    }

   private:
    Group<N>* place_;
    Group<N> numbers_;
    bool loaded_ = false, changed_ = false;
  };

  struct Link : LinkedRecord<N, Form>::Partner {
    Real weight;

    [[nodiscard]] FIRMNET_INLINE N coefficient() const { return N(weight); }
  };

  struct SupplierLink : Link {
    Held<StocksOutside>& stocks;
    Held<false>& orders;
    int k;
    const Group<Real>* terms;

    [[nodiscard]] FIRMNET_INLINE N term(GroupTerm which) const { return N(terms[int(which)].of[k]); }
    [[nodiscard]] FIRMNET_INLINE bool ends_group() const { return value_of(term(GroupTerm::Need)) > 0; }
    [[nodiscard]] FIRMNET_INLINE N stock() const { return stocks[k]; }
    [[nodiscard]] FIRMNET_INLINE N stock_up_to(N target) const { return min(target, stock()); }
    [[nodiscard]] FIRMNET_INLINE N order() const { return orders[k]; }
    FIRMNET_INLINE void set_stock(N number) const { stocks.set(k, number); }
    FIRMNET_INLINE void set_order(N number) const { orders.set(k, number); }
  };

  struct CustomerLink : Link {
    Cell<N>* stock;
    int order_bytes;

    [[nodiscard]] FIRMNET_INLINE N stock_up_to(N target) const { return min(target, stock->number); }
    [[nodiscard]] FIRMNET_INLINE N order() const { return bytes_after<Cell<N>>(stock, order_bytes)->number; }
  };

  // Calls use(link), where link(k) is the kth link of one group of four.
  template <class Use>
  FIRMNET_INLINE void with_links(const Group<int>* units, Group<N>* own, Group<N>* stocks, const Use& use) const {
    const Group<int> records = units[0];
    const Group<Real> weights = InRows<Real>::load(units + warp_lanes);
    Held<StocksOutside> stock(StocksOutside ? stocks : own);
    Held<false> order(bytes_after<Group<N>>(own, order_bytes_));
    Group<Real> terms[group_terms];
    FIRMNET_UNROLL
    for (int k = 0; k < group_terms; ++k) {
      if (this->shape.buffers)
        terms[k] = InRows<Real>::load(units + std::ptrdiff_t(1 + (1 + k) * coefficient_units) * warp_lanes);
    }
    use([&](int k) { return SupplierLink{{{*this, records.of[k]}, weights.of[k]}, stock, order, k, terms}; });
    stock.write_back();
    order.write_back();
  }

  int order_bytes_;
  Group<N>* first_stocks_;
};

}  // namespace firmnet::kernels
