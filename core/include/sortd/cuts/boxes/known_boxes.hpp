// What is proven about the boxes of a deep search, where many paths lead to the same points.
#pragma once

#include <optional>

#include "sortd/cuts/boxes/box.hpp"
#include "sortd/support/cache.hpp"

namespace sortd::inline v1 {

/// Keeps `Box::least_bound`. The threads share it.
class KnownBoxes {
public:
  explicit KnownBoxes(Monitor& monitor) : cache_(&monitor) {}

  Cache& cache() { return cache_; }

  /// Raises the bounds of a box. Returns whether their least is then tight.
  bool recall(Box& box) {
    const std::optional<Bound> known = cache_.find(box.key_with_hull(), box.depth());
    if (known) {
      box.raise_bounds(known->cost);
    }
    return known && known->is_exact;
  }

  /// After a search up to that limit.
  void remember(const Box& box, Cost limit) {
    const Cost least = box.least_bound();
    cache_.store(box.key_with_hull(), box.depth(), {.cost = least, .is_exact = least <= limit});
  }

private:
  Cache cache_;
};

} // namespace sortd::inline v1
