// Sorts groups by cost and size, and can be stopped while at it.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <numeric>
#include <span>
#include <vector>

#include "sortd/cost.hpp"
#include "sortd/support/bits.hpp"
#include "sortd/support/monitor.hpp"

namespace sortd::inline v1 {

struct GroupKey {
  Cost cost = 0;
  std::uint32_t leaves = 0;
  std::uint32_t index = 0;

  bool operator<(const GroupKey& other) const {
    return cost != other.cost ? cost < other.cost : leaves < other.leaves;
  }
};

/// Deals the keys into buckets of equal cost ranges, then sorts each bucket likewise.
inline void sort_group_keys(std::span<GroupKey> keys, std::span<GroupKey> spare, Pacer& pacer) {
  constexpr std::size_t few = 32;
  constexpr int most_bits = 10; // More buckets than this thrash the cache.
  pacer.spend(4 * keys.size());
  const auto [least, most] = std::ranges::minmax(keys, {}, &GroupKey::cost);
  if (keys.size() <= few || least.cost == most.cost) {
    std::ranges::sort(keys, std::less{});
    return;
  }
  const Cost origin = least.cost;
  const int bits = std::min(most_bits, static_cast<int>(std::bit_width(keys.size())));
  const auto range_bits = static_cast<int>(std::bit_width(static_cast<Word>(most.cost - origin)));
  const auto shift = static_cast<unsigned>(std::max(0, range_bits - bits));
  const auto bucket = [&](const GroupKey& key) {
    return static_cast<Word>(key.cost - origin) >> shift;
  };
  std::vector<std::uint32_t> ends(bucket(most) + 2);
  for (const GroupKey& key : keys) {
    ++ends[bucket(key) + 1];
  }
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  for (const GroupKey& key : keys) {
    spare[ends[bucket(key)]++] = key;
  }
  std::ranges::copy(spare.first(keys.size()), keys.begin());
  std::size_t begin = 0;
  for (const std::size_t end : ends) {
    if (end - begin > 1) {
      sort_group_keys(keys.subspan(begin, end - begin), spare, pacer);
    }
    begin = end;
  }
}

} // namespace sortd::inline v1
