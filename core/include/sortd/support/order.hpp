// Some points in the order of one column.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "sortd/support/monitor.hpp"

namespace sortd::inline v1 {

using Point = std::uint32_t;

/// Some points, sorted by one column. A position in it is a number of points from the start.
struct Order {
  /// Set on a point whose value differs from that of the one before it.
  static constexpr std::uint32_t new_value = std::uint32_t{1} << 31U;

  std::span<const std::uint32_t> items;
  /// The position at which the last value starts.
  std::size_t last_value = 0;

  static Order of(std::span<const std::uint32_t> items) {
    std::size_t last = items.empty() ? 0 : items.size() - 1;
    while (last > 0 && !starts_value(items[last])) {
      --last;
    }
    return {items, last};
  }

  static Point point_of(std::uint32_t item) { return item & ~new_value; }
  static bool starts_value(std::uint32_t item) { return (item & new_value) != 0; }

  [[nodiscard]] std::size_t size() const { return items.size(); }
  Point operator[](std::size_t position) const { return point_of(items[position]); }

  /// How many points come before the first that fails a test, which all later ones fail too.
  template <class Test> [[nodiscard]] std::size_t count_while(const Test& test) const {
    const auto end = std::ranges::partition_point(items, test, point_of);
    return static_cast<std::size_t>(end - items.begin());
  }

  /// The positions between two values, with 0 before them and the size after.
  void find_cuts(Vector<std::uint32_t>& cuts) const {
    cuts.resize(last_value + 2);
    std::uint32_t* out = cuts.data();
    *out++ = 0;
    for (std::uint32_t position = 1; position <= last_value; ++position) {
      *out = position;
      out += starts_value(items[position]) ? 1 : 0;
    }
    *out++ = static_cast<std::uint32_t>(size());
    cuts.resize(static_cast<std::size_t>(out - cuts.data()));
  }
};

} // namespace sortd::inline v1
