#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>
#include <new>
#include <vector>

namespace firmnet::kernels {

template <class T>
struct CacheLineAllocator {
  using value_type = T;
  // Large economies get huge pages, since their gathers would otherwise miss the TLB.
  static constexpr std::size_t huge_page = 2 << 20;
  static std::align_val_t alignment(std::size_t count) {
    return std::align_val_t(count * sizeof(T) >= huge_page / 4 ? huge_page : 64);
  }
  static std::size_t padded(std::size_t count) {
    const auto unit = std::size_t(alignment(count));
    return (count * sizeof(T) + unit - 1) / unit * unit;
  }

  CacheLineAllocator() = default;
  template <class Other>
  CacheLineAllocator(const CacheLineAllocator<Other>& /*other*/) {}
  T* allocate(std::size_t count) {
    if (count > std::size_t(PTRDIFF_MAX) / 2 / sizeof(T)) throw std::bad_array_new_length();
    void* data = ::operator new(padded(count), alignment(count));
    if (padded(count) >= huge_page) madvise(data, padded(count), MADV_HUGEPAGE);
    return static_cast<T*>(data);
  }
  void deallocate(T* data, std::size_t count) { ::operator delete(data, alignment(count)); }
  bool operator==(const CacheLineAllocator&) const = default;
};

template <class T>
using AlignedVector = std::vector<T, CacheLineAllocator<T>>;

}  // namespace firmnet::kernels
