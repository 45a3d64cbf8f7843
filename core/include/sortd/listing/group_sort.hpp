// Sorts groups by cost and size, and can be stopped while at it.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "sortd/cost.hpp"
#include "sortd/support/bits.hpp"
#include "sortd/support/monitor.hpp"

namespace sortd::inline v1 {

struct GroupKey {
  Cost cost = 0;
  std::uint32_t leaves = 0;
  std::uint32_t index = 0;
};

template <class T> bool comes_before(const T& a, const T& b) {
  return a.cost < b.cost || (a.cost == b.cost && a.leaves < b.leaves);
}

template <class T> void sort_by_cost_and_size(std::span<T> items, T* spare, Pacer& pacer);

/// Buckets of equal width over a range of integers, for a counting sort.
class Buckets {
public:
  Buckets(Cost least, Cost most, std::size_t items) : origin_(least) {
    constexpr int most_bits = 11; // More buckets than this thrash the cache.
    const int bits = std::min(most_bits, static_cast<int>(std::bit_width(items)));
    const auto range_bits = static_cast<int>(std::bit_width(static_cast<Word>(most - least)));
    shift_ = static_cast<unsigned>(std::max(0, range_bits - bits));
    places_.resize(bucket(most) + 1);
  }

  void count(Cost value) { ++places_[bucket(value)]; }

  /// Sets where each bucket starts, once all items are counted. Returns the fullest one's size.
  std::size_t lay_out() {
    std::uint32_t fullest = 0;
    std::uint32_t start = 0;
    for (std::uint32_t& place : places_) {
      fullest = std::max(fullest, place);
      start += std::exchange(place, start);
    }
    return fullest;
  }

  std::uint32_t take_place(Cost value) { return places_[bucket(value)]++; }

  /// Sorts within each bucket, once all items have taken their places.
  template <class T> void sort_each(std::span<T> items, T* spare, Pacer& pacer) const {
    std::size_t begin = 0;
    for (const std::size_t end : places_) {
      if (end - begin > 1) {
        sort_by_cost_and_size(items.subspan(begin, end - begin), spare, pacer);
      }
      begin = end;
    }
  }

private:
  [[nodiscard]] std::size_t bucket(Cost value) const {
    return static_cast<Word>(value - origin_) >> shift_;
  }

  Cost origin_;
  unsigned shift_;
  std::vector<std::uint32_t> places_;
};

/// Keeps equal items in their order. `spare` has room for as many.
template <class T> void sort_by_cost_and_size(std::span<T> items, T* spare, Pacer& pacer) {
  constexpr std::size_t few = 16;
  pacer.spend(4 * items.size());
  if (items.size() <= few) {
    for (std::size_t next = 1; next < items.size(); ++next) {
      const T item = items[next];
      std::size_t place = next;
      for (; place > 0 && comes_before(item, items[place - 1]); --place) {
        items[place] = items[place - 1];
      }
      items[place] = item;
    }
    return;
  }
  // Sorts by buckets of `number`. Returns false, having done nothing, if all items agree in it.
  const auto deal_by = [&](const auto& number) {
    Cost least = unbounded;
    Cost most = 0;
    for (const T& item : items) {
      least = std::min<Cost>(least, number(item));
      most = std::max<Cost>(most, number(item));
    }
    if (least == most) {
      return false;
    }
    Buckets buckets(least, most, items.size());
    for (const T& item : items) {
      buckets.count(number(item));
    }
    buckets.lay_out();
    for (const T& item : items) {
      spare[buckets.take_place(number(item))] = item;
    }
    std::copy_n(spare, items.size(), items.begin());
    buckets.sort_each(items, spare, pacer);
    return true;
  };
  if (!deal_by([](const T& item) { return item.cost; })) {
    deal_by([](const T& item) { return item.leaves; });
  }
}

} // namespace sortd::inline v1
