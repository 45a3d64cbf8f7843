// For a label objective, the best second feature on each side of every root feature.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>

#include "sortd/binary/scoring/pair_sums.hpp"
#include "sortd/support/simd.hpp"

namespace sortd::inline v1 {

/// Works on deltas: a leaf's loss with its best label, less that with label 0. See `LabelRule`.
template <class Lane> class StumpScan {
public:
  using Sums = PairSums<Lane>;
  /// Deltas are never positive, so this marks a side with no stump that is allowed.
  static constexpr Lane no_stump = std::numeric_limits<Lane>::max();

  /// With `min_rows` above 1, the channel after the differences holds the rows.
  StumpScan(std::size_t features, std::size_t differences, Lane min_rows, Monitor& monitor)
      : stride_(ceil_div(features, Sums::tile) * Sums::tile), differences_(differences),
        min_rows_(min_rows), deltas_(2 * stride_, &monitor),
        across_(2 * stride_ * Sums::tile, &monitor) {
    std::fill_n(across_.data(), 2 * stride_ * Sums::tile, no_stump);
  }

  /// By root feature, the delta of the best stump on one side.
  [[nodiscard]] Lane* deltas(bool side) const { return deltas_.data() + (side ? stride_ : 0); }

  void run(Kernel kernel, const Sums& sums, Pacer& pacer) {
    run_on_tiles<Lane>(kernel, [&](auto width) SORTD_INLINE { scan_all<width>(sums, pacer); });
  }

private:
  template <std::size_t Bytes> SORTD_INLINE void scan_all(const Sums& sums, Pacer& pacer) {
    using S = Simd<Lane, Bytes>;
    for (std::size_t first = 0; first < stride_; first += S::lanes) {
      pacer.spend(sums.features() * (differences_ + 1));
      if (differences_ == 1 && min_rows_ == 1) {
        scan_two_labels<S>(sums, first);
      } else {
        scan<S>(sums, first);
      }
    }
    for (std::size_t first = Sums::tile; first < stride_; first += S::lanes) {
      for (const bool side : {false, true}) {
        typename S::Vec own;
        typename S::Vec least;
        S::load(own, deltas(side) + first);
        S::least_of_each(least, across<S>(first, side), 2 * S::lanes);
        S::keep_min(least, own);
        S::store(deltas(side) + first, least);
      }
    }
  }

  /// With two labels, a stump parts a side's difference T into x and T - x, and its delta is the
  /// least of those three and 0. So a side needs only its least and its largest x.
  template <class S> SORTD_INLINE void scan_two_labels(const Sums& sums, std::size_t first) {
    using Vec = typename S::Vec;
    const std::size_t t = first / Sums::tile;
    const std::size_t features = sums.features();
    const Lane* const singles = sums.singles(0);
    const Lane* pairs = sums.pairs(0, t, t * Sums::tile) + (first % Sums::tile);
    Vec right;
    S::load(right, singles + first);
    const Vec left = sums.total(0) - right;
    Vec least_left{};
    Vec most_left{};
    Vec least_right{};
    Vec most_right{};
    Vec both;
    Vec only_other;
    std::size_t other = t * Sums::tile;
    const auto cross = [&]() SORTD_INLINE {
      S::load(both, pairs);
      pairs += Sums::tile;
      only_other = singles[other] - both;
      S::keep_min(least_left, only_other);
      S::keep_max(most_left, only_other);
      S::keep_min(least_right, both);
      S::keep_max(most_right, both);
    };
#pragma GCC unroll 2
    for (const std::size_t end = std::min(features, other + Sums::tile); other < end; ++other) {
      cross();
    }
    for (Lane* slot = across<S>(other, false); other < features; ++other, slot += 2 * S::lanes) {
      cross();
      Vec other_left = right - both;
      S::keep_min(other_left, left - only_other);
      S::keep_min(both, only_other);
      if (first > 0) {
        Vec collected;
        S::load(collected, slot);
        S::keep_min(other_left, collected);
        S::load(collected, slot + S::lanes);
        S::keep_min(both, collected);
      }
      S::store(slot, other_left);
      S::store(slot + S::lanes, both);
    }
    S::keep_min(least_left, left - most_left);
    S::keep_min(least_right, right - most_right);
    S::store(deltas(false) + first, least_left);
    S::store(deltas(true) + first, least_right);
  }

  /// The four cells of a register of features crossed with one other feature.
  template <class S> struct Cells {
    typename S::Vec neither{}, only_other{}, only_own{}, both{};

    SORTD_INLINE void fill(const Lane* own_sums, Lane other_sum, const Lane* pairs, Lane total) {
      typename S::Vec own;
      S::load(own, own_sums);
      S::load(both, pairs);
      only_own = own - both;
      only_other = other_sum - both;
      neither = (total - own) - only_other;
    }

    SORTD_INLINE void keep_min(const Cells& cells) {
      S::keep_min(neither, cells.neither);
      S::keep_min(only_other, cells.only_other);
      S::keep_min(only_own, cells.only_own);
      S::keep_min(both, cells.both);
    }
  };

  /// Where a feature collects its stumps on the features of earlier tiles, lane by lane.
  template <class S> [[nodiscard]] SORTD_INLINE Lane* across(std::size_t f, bool side) const {
    return across_.data() + (((2 * f) + (side ? 1 : 0)) * S::lanes);
  }

  /// Without a size limit empty cells need no care: such a stump is its leaf with one more
  /// penalty, and never wins.
  template <class S> SORTD_INLINE void scan(const Sums& sums, std::size_t first) {
    using Vec = typename S::Vec;
    const std::size_t t = first / Sums::tile;
    const std::size_t features = sums.features();
    const std::size_t differences = differences_;
    const Lane* const singles = sums.singles(0);
    const Lane* pairs = sums.pairs(0, t, t * Sums::tile) + (first % Sums::tile);
    const auto channel_step = sums.pairs(1, 0, 0) - sums.pairs(0, 0, 0);
    const std::size_t stride = stride_;
    Lane* const collected = across_.data();
    Vec left = Vec{} + no_stump;
    Vec right = left;
    for (std::size_t other = t * Sums::tile; other < features; ++other, pairs += Sums::tile) {
      Cells<S> delta;
      Cells<S> cells;
      const Lane* channel_pairs = pairs;
      for (std::size_t c = 0; c < differences; ++c, channel_pairs += channel_step) {
        cells.fill(singles + (c * stride) + first, singles[(c * stride) + other], channel_pairs,
                   sums.total(c));
        delta.keep_min(cells);
      }
      Cells<S> small;
      if (min_rows_ > 1) {
        const Lane* rows = sums.singles(differences);
        small.fill(rows + first, rows[other], channel_pairs, sums.total(differences));
        mark_small(small.neither, small.only_other, small.only_own, small.both);
      }
      offer<S>(left, delta.neither + delta.only_other, small.neither | small.only_other);
      offer<S>(right, delta.only_own + delta.both, small.only_own | small.both);
      if (other >= (t + 1) * Sums::tile) {
        Lane* slot = collected + (2 * other * S::lanes);
        Vec other_left = Vec{} + no_stump;
        Vec other_right = other_left;
        if (first > 0) {
          S::load(other_left, slot);
          S::load(other_right, slot + S::lanes);
        }
        offer<S>(other_left, delta.neither + delta.only_own, small.neither | small.only_own);
        offer<S>(other_right, delta.only_other + delta.both, small.only_other | small.both);
        S::store(slot, other_left);
        S::store(slot + S::lanes, other_right);
      }
    }
    S::store(deltas(false) + first, left);
    S::store(deltas(true) + first, right);
  }

  /// Turns numbers of rows into masks of all ones where they are too few.
  template <class... Vec> SORTD_INLINE void mark_small(Vec&... rows) const {
    ((rows = (rows - min_rows_) >> ((8 * sizeof(Lane)) - 1)), ...);
  }

  template <class S>
  SORTD_INLINE static void offer(typename S::Vec& best, const typename S::Vec& delta,
                                 const typename S::Vec& barred) {
    S::keep_min(best, (delta & ~barred) | (barred & no_stump));
  }

  std::size_t stride_;
  std::size_t differences_;
  Lane min_rows_;
  Buffer<Lane> deltas_;
  Buffer<Lane> across_;
};

} // namespace sortd::inline v1
