// Each column's values in a few bins of about equal size, for bounds that need no sorting.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "sortd/support/ranked_points.hpp"

namespace sortd::inline v1 {

/// Edge `e` is the cut with the bins up to `e` on its low side. Bin 0 stays empty, so the first
/// edge has no point below it, and the last has all.
class Bins {
public:
  Bins(const RankedPoints& points, std::size_t count, Monitor& monitor)
      : count_(count), size_(points.size()), bins_(points.columns() * size_, &monitor),
        is_wide_(points.columns() * count, &monitor) {
    Pacer pacer(monitor);
    Vector<std::uint32_t> cuts(&monitor);
    for (std::size_t column = 0; column < points.columns(); ++column) {
      pacer.spend(4 * size_);
      const Order order = points.order(column);
      order.find_cuts(cuts);
      for (std::size_t bin = 1, cut = 0; cut + 1 < cuts.size(); ++bin) {
        const std::size_t next = end_of_bin(cuts, cut, count - bin);
        is_wide_[(column * count) + bin] = next > cut + 1 ? 1 : 0;
        for (std::size_t at = cuts[cut]; at < cuts[next]; ++at) {
          bins_[(column * size_) + order[at]] = static_cast<std::uint8_t>(bin);
        }
        cut = next;
      }
    }
  }

  [[nodiscard]] std::size_t count() const { return count_; }
  /// By point.
  [[nodiscard]] const std::uint8_t* of(std::size_t column) const { return &bins_[column * size_]; }
  /// By bin, 1 if it has several values and so holds cuts of its own.
  [[nodiscard]] const std::uint8_t* is_wide(std::size_t column) const {
    return &is_wide_[column * count_];
  }

private:
  /// A bin takes its share of what is left. A value with more points than that stays alone.
  static std::size_t end_of_bin(std::span<const std::uint32_t> cuts, std::size_t cut,
                                std::size_t bins_left) {
    if (cuts.size() - 1 - cut <= bins_left) {
      return cut + 1;
    }
    const std::size_t share = ceil_div(cuts.back() - cuts[cut], bins_left);
    const auto beyond = std::ranges::upper_bound(cuts, cuts[cut] + share);
    return std::max(cut + 1, static_cast<std::size_t>(beyond - cuts.begin()) - 1);
  }

  std::size_t count_;
  std::size_t size_;
  Vector<std::uint8_t> bins_;
  Vector<std::uint8_t> is_wide_;
};

} // namespace sortd::inline v1
