// Scratch space for each depth, made only for the depths that a search reaches.
#pragma once

#include <array>
#include <cstddef>
#include <memory>

#include "sortd/cost.hpp"

namespace sortd::inline v1 {

template <class T> class ByDepth {
public:
  /// On first use, the item is made from `parts`.
  template <class... Parts> T& at(int depth, Parts&... parts) {
    std::unique_ptr<T>& item = items_[static_cast<std::size_t>(depth)];
    if (!item) [[unlikely]] {
      item = std::make_unique<T>(parts...);
    }
    return *item;
  }

private:
  /// With room for the parent of the root.
  std::array<std::unique_ptr<T>, any_depth + 2> items_;
};

} // namespace sortd::inline v1
