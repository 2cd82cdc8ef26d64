// Small things done to lists, which C++20's ranges leave long-winded.
#pragma once

#include <algorithm>
#include <functional>
#include <numeric>
#include <vector>

namespace firmnet {

template <class Range, class Value, class Projection = std::identity>
bool has(const Range& range, const Value& value, Projection projection = {}) {
  return std::ranges::find(range, value, projection) != std::ranges::end(range);
}

template <class Item, class Test>
std::vector<Item> those(std::vector<Item> items, const Test& test) {
  std::erase_if(items, std::not_fn(test));
  return items;
}

template <class Range, class Make>
auto each(const Range& range, const Make& make) {
  std::vector<std::decay_t<std::invoke_result_t<Make, decltype(*range.begin())>>> made;
  made.reserve(range.size());
  for (const auto& item : range) made.push_back(std::invoke(make, item));
  return made;
}

// From `first` up to, not including, `end`.
inline std::vector<int> range_of(int first, int end) {
  std::vector<int> numbers(std::max(0, end - first));
  std::iota(numbers.begin(), numbers.end(), first);
  return numbers;
}

}  // namespace firmnet
