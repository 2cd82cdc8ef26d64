// What the firms of both CUDA paths have in common.
#pragma once

#include <cstddef>
#include <type_traits>

#include "kernels/model/view.hpp"

namespace firmnet::kernels {

template <class T, class From>
FIRMNET_INLINE T* bytes_after(From* first, std::ptrdiff_t bytes) {
  using Byte = std::conditional_t<std::is_const_v<From>, const char, char>;
  return reinterpret_cast<T*>(reinterpret_cast<Byte*>(first) + bytes);
}

// Buyers run at the same time and in no order, so each supplier works out its customers' orders and adds them.
template <class Firm, class N>
struct Gathering {
  FIRMNET_INLINE void clear_orders() const {}
  template <class Order>
  FIRMNET_INLINE void post_orders(const Order& /*order*/) const {}
  template <class Order>
  [[nodiscard]] FIRMNET_INLINE N collect_orders(const Order& order) const {
    const Firm& firm = static_cast<const Firm&>(*this);
    N ordered(0);
    firm.customers([&](const auto& link) { ordered = ordered + order(link, link[Field::Target]); });
    firm.set(Field::FirmDemand, ordered);
    return ordered;
  }
};

}  // namespace firmnet::kernels
