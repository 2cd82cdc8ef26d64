// A firm of the paper's economy, whose stocks stay in its thread's registers. Their place in shared memory holds its
// orders meanwhile, so that a supplier need only add them.
#pragma once

#include "kernels/cuda/resident_view.cuh"
#include "kernels/model/planning.hpp"

namespace firmnet::kernels {

template <class N, bool Shocked>
class PapersFirm : public LinkedRecord<N, PapersForm<Shocked>> {
 public:
  using Form = PapersForm<Shocked>;

  FIRMNET_INLINE PapersFirm(const ResidentEconomy<N>& economy, int firm, const ResidentKind& kind)
      : LinkedRecord<N, Form>(economy, firm, kind) {
    each_group([&](int group) { held_[group] = this->stocks[group]; });
  }
  FIRMNET_INLINE void put_stocks_back() const {
    each_group([&](int group) { this->stocks[group] = held_[group]; });
  }

  FIRMNET_INLINE void take_stocks_of(const PapersFirm& copy) const {
    FIRMNET_UNROLL
    for (int group = 0; group < groups; ++group) held_[group] = copy.held_[group];
  }

  // Stock above the target is lost in the next step, so it can be dropped once that step is sure to come. Orders
  // wait for this, which runs while the clerk hires.
  FIRMNET_INLINE void trim_stocks_and_order() const {
    const N target = (*this)[Field::Target];
    each_group([&](int group) {
      Group<N> orders;
      LinkGroups::each_of(group_links, [&](int k) {
        N& stock = held_[group].of[k];
        stock = min(target, stock);
        orders.of[k] = StockedOrder()(Link{{*this, 0}, stock}, target);
      });
      this->stocks[group] = orders;
    });
  }
  FIRMNET_INLINE void clear_orders() const {}
  FIRMNET_INLINE void post_orders(StockedOrder /*order*/) const {}
  [[nodiscard]] FIRMNET_INLINE N collect_orders(StockedOrder /*order*/) const {
    N ordered(0);
    this->by_supplier.walk(1, [&](const Group<int>* units, unsigned links) {
      const Group<int> places = *units;
      LinkGroups::each_of(links, [&](int k) { ordered = ordered + this->at(places.of[k])->number; });
    });
    this->set(Field::FirmDemand, ordered);
    return ordered;
  }

  template <int Index = 0, class Visit>
  FIRMNET_INLINE void suppliers(const Visit& visit) const {
    if constexpr (Index < groups) {
      const auto some = [&](unsigned links) {
        const Group<int> records = this->by_buyer.first[std::ptrdiff_t(Index) * warp_lanes];
        LinkGroups::each_of(links, [&](int k) { visit(Link{{*this, records.of[k]}, held_[Index].of[k]}); });
      };
      if (this->by_buyer.count >= (Index + 1) * group_links) {
        some(group_links);
        suppliers<Index + 1>(visit);
      } else if (this->by_buyer.count > Index * group_links) {
        some(this->by_buyer.count % group_links);
      }
    }
  }
  // Only other shapes call these, or a link's order and terms.
  template <class Visit>
  FIRMNET_INLINE void suppliers_backwards(const Visit& /*visit*/) const {}
  template <class Visit>
  FIRMNET_INLINE void customers(const Visit& /*visit*/) const {}

 private:
  static constexpr int groups = most_held_stocks / group_links;

  struct Link : LinkedRecord<N, Form>::Partner {
    N& held;

    [[nodiscard]] FIRMNET_INLINE N coefficient() const { return N(1); }
    [[nodiscard]] FIRMNET_INLINE N stock() const { return held; }
    [[nodiscard]] FIRMNET_INLINE N stock_up_to(N /*target*/) const { return held; }
    FIRMNET_INLINE void set_stock(N number) const { held = number; }
    [[nodiscard]] FIRMNET_INLINE N order() const { return N(0); }
    FIRMNET_INLINE void set_order(N /*number*/) const {}
    [[nodiscard]] FIRMNET_INLINE N term(GroupTerm /*which*/) const { return N(0); }
    [[nodiscard]] FIRMNET_INLINE bool ends_group() const { return true; }
  };

  template <int Index = 0, class Visit>
  FIRMNET_INLINE void each_group(const Visit& visit) const {
    if constexpr (Index < groups) {
      if (this->by_buyer.count <= Index * group_links) return;
      visit(Index);
      each_group<Index + 1>(visit);
    }
  }

  mutable Group<N> held_[groups] = {};
};

}  // namespace firmnet::kernels
