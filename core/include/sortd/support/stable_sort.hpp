// A stable sort. That of libstdc++ 12 calls a deprecated function, which Clang warns of.
#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <vector>

namespace sortd::inline v1 {

template <class Items, class Less> void sort_keeping_ties(Items& items, const Less& less) {
  if (std::ranges::is_sorted(items, less)) {
    return;
  }
  std::vector<std::size_t> order(items.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::ranges::sort(order, [&](std::size_t a, std::size_t b) {
    return a < b ? !less(items[b], items[a]) : less(items[a], items[b]);
  });
  const std::vector<typename Items::value_type> given(items.begin(), items.end());
  std::ranges::transform(order, items.begin(), [&](std::size_t place) { return given[place]; });
}

} // namespace sortd::inline v1
