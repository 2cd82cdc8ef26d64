// A number for each firm, link or cell: the same for all, or a list that many members can share.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <memory>
#include <vector>

namespace firmnet::kernels {

class Values {
 public:
  using Shared = std::shared_ptr<const std::vector<double>>;

  Values(double all = 0) : all_(all) {}
  Values(std::vector<double> each) : Values(std::make_shared<const std::vector<double>>(std::move(each))) {}
  explicit Values(Shared each) : all_(each->empty() ? 0 : each->front()) {
    if (!std::ranges::all_of(*each, [&](double value) { return same_bits(value, all_); })) each_ = std::move(each);
  }
  // A list that `owner` holds.
  Values(const std::shared_ptr<const void>& owner, const std::vector<double>& each) : Values(Shared(owner, &each)) {}

  double operator[](std::size_t index) const { return each_ ? (*each_)[index] : all_; }
  // Null if all are the same.
  [[nodiscard]] const Shared& list() const { return each_; }
  // Without comparing lists.
  [[nodiscard]] bool is(const Values& other) const { return each_ == other.each_ && same_bits(all_, other.all_); }

  [[nodiscard]] std::vector<double> spelled_out(std::size_t count) const {
    return each_ ? *each_ : std::vector<double>(count, all_);
  }

  template <class Function>
  [[nodiscard]] Values mapped(const Function& function) const {
    if (!each_) return function(all_);
    std::vector<double> results(each_->size());
    std::ranges::transform(*each_, results.begin(), function);
    return results;
  }

 private:
  static bool same_bits(double a, double b) {
    return std::bit_cast<std::uint64_t>(a) == std::bit_cast<std::uint64_t>(b);
  }

  double all_;
  Shared each_;
};

}  // namespace firmnet::kernels
