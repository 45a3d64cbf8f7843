// Where in an order each of a scanner's subsets may be cut, given the rows that its leaves need.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "sortd/cuts/scoring/cut_scorer.hpp"
#include "sortd/cuts/scoring/lanes.hpp"

namespace sortd::inline v1 {

class StretchFinder {
public:
  static constexpr std::size_t count = SubsetScanner::most_subsets;
  /// By subset.
  using Rows = std::array<std::int32_t, count>;

  StretchFinder(const RowGroups& points, Kernel kernel) : points_(&points), kernel_(kernel) {}

  /// `members` is as for `SubsetScanner::start`. A subset that needs one row or none may be cut
  /// anywhere.
  void start(Bits points, const std::uint32_t* members, const Rows& needed) {
    members_ = members;
    needed_ = needed;
    limited_ = subsets_where([&](std::size_t i) { return needed[i] > 1; });
    if (limited_ == 0) {
      return;
    }
    Rows totals{};
    run_kernel(kernel_, [&](auto bytes) SORTD_INLINE {
      Lanes<std::int32_t, count, bytes> sum;
      for_each_bit(points,
                   [&](std::size_t point) SORTD_INLINE { sum.add(rows(point), members[point]); });
      sum.store(totals.data());
    });
    too_small_ = subsets_where([&](std::size_t i) { return totals[i] - needed[i] < needed[i]; });
  }

  /// Subsets that are not `wanted` may be cut anywhere. The result is valid until the next call.
  Stretches find(const Order& order, std::uint32_t wanted) {
    const std::uint32_t limited = limited_ & wanted;
    const auto size = static_cast<std::uint32_t>(order.size());
    changes_.clear();
    std::array<std::uint32_t, count> firsts{};
    fill_leaves(
        limited & ~too_small_, size, [&](std::uint32_t i) { return order[i]; },
        [&](std::size_t subset, std::uint32_t taken) { firsts[subset] = taken; });
    fill_leaves(
        limited & ~too_small_, size, [&](std::uint32_t i) { return order[size - 1 - i]; },
        [&](std::size_t subset, std::uint32_t taken) {
          if (firsts[subset] <= size - taken) {
            changes_.push_back({firsts[subset], 1U << subset});
            changes_.push_back({size - taken + 1, 1U << subset});
          }
        });
    std::ranges::sort(changes_, {}, &Stretch::end);
    const auto end = static_cast<std::uint32_t>(order.last_value + 1);
    changes_.push_back({end, 0});
    std::uint32_t open = ~limited;
    for (Stretch& change : changes_) {
      change = {std::min(change.end, end), std::exchange(open, open ^ change.open)};
    }
    return changes_;
  }

private:
  template <class Holds> static std::uint32_t subsets_where(const Holds& holds) {
    std::uint32_t subsets = 0;
    for (std::size_t i = 0; i < count; ++i) {
      subsets |= (holds(i) ? 1U : 0U) << i;
    }
    return subsets;
  }

  [[nodiscard]] std::int32_t rows(std::size_t point) const {
    return static_cast<std::int32_t>(points_->rows(point).size());
  }

  /// Takes points in turn, and tells `visit` after how many each subset has the rows that it needs.
  template <class PointAt, class Visit>
  void fill_leaves(std::uint32_t subsets, std::uint32_t size, const PointAt& point_at,
                   const Visit& visit) const {
    constexpr std::uint32_t block = 64;
    Rows have{};
    for (std::uint32_t begin = 0; subsets != 0; begin += block) {
      const std::uint32_t end = std::min(begin + block, size);
      run_kernel(kernel_, [&](auto bytes) SORTD_INLINE {
        Lanes<std::int32_t, count, bytes> sum;
        sum.load(have.data());
        for (std::uint32_t i = begin; i < end; ++i) {
          sum.add(rows(point_at(i)), members_[point_at(i)]);
        }
        sum.store(have.data());
      });
      const std::uint32_t filled =
          subsets & subsets_where([&](std::size_t i) { return have[i] >= needed_[i]; });
      subsets ^= filled;
      for_each_bit(Word{filled}, 0, [&](std::size_t subset) {
        std::uint32_t taken = end;
        for (std::int32_t left = have[subset]; left >= needed_[subset];) {
          const Point point = point_at(--taken);
          left -= ((members_[point] >> subset) & 1U) != 0 ? rows(point) : 0;
        }
        visit(subset, taken + 1);
      });
    }
  }

  const RowGroups* points_;
  Kernel kernel_;
  const std::uint32_t* members_ = nullptr;
  Rows needed_{};
  std::uint32_t limited_ = 0;
  /// The subsets that lack the rows for two leaves.
  std::uint32_t too_small_ = 0;
  /// First the positions at which a subset opens or closes, and then the stretches.
  std::vector<Stretch> changes_;
};

} // namespace sortd::inline v1
