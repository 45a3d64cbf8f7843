// Prices leaves and stumps for objectives in which each row pays a fixed loss for each label.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <numeric>
#include <utility>

#include "sortd/scoring/label_losses.hpp"
#include "sortd/scoring/pair_sums.hpp"
#include "sortd/scoring/scorer.hpp"
#include "sortd/scoring/stump_scan.hpp"

namespace sortd::inline v1 {

/// A leaf's loss is that of label 0 plus its gain: the least of 0 and the other labels'
/// differences from label 0. The first part adds up over any split, so two classes need just one
/// channel by pair.
///
/// Channels: a difference for each label but 0; rows or swing, whichever is needed by pair; the
/// other of those two; the loss of label 0.
template <class LaneType> class LabelRule {
public:
  using Lane = LaneType;
  using Sums = PairSums<Lane>;
  using Scratch = StumpScan<Lane>;
  static constexpr bool scores_labels = true;

  [[nodiscard]] static bool fits(const LabelLosses& losses, const Points& points) {
    constexpr Loss most = std::numeric_limits<Lane>::max();
    return losses.total_swing() < most && std::cmp_less(points.row_count(), most);
  }

  LabelRule(const LabelLosses& losses, const Points& points, const TreeSpace& space,
            Monitor& monitor)
      : differences_(losses.labels() - 1), pricing_(space.pricing), floor_(losses.floor()),
        min_rows_(static_cast<Lane>(space.min_leaf_size)),
        values_(points, differences_ + 3, monitor) {
    Pacer pacer(monitor);
    for (std::size_t point = 0; point < points.size(); ++point) {
      pacer.spend(values_.channels);
      const auto values = values_.add_point();
      const auto excess = losses.excess(point);
      for (std::size_t channel = 0; channel < differences_; ++channel) {
        values[channel] = static_cast<Lane>(excess[channel + 1] - excess[0]);
      }
      values[rows_channel()] = static_cast<Lane>(points.rows(point).size());
      values[swing_channel()] = static_cast<Lane>(std::ranges::max(excess));
      values[base_channel()] = static_cast<Lane>(excess[0]);
    }
    if constexpr (LightBlock<Lane>::exists) {
      values_.find_light(pacer);
    }
  }

  [[nodiscard]] const PointValues<Lane>& values() const { return values_; }
  [[nodiscard]] Loss floor() const { return floor_; }
  [[nodiscard]] std::size_t label_count() const { return differences_ + 1; }
  [[nodiscard]] bool limits_size() const { return min_rows_ > 1; }
  [[nodiscard]] Scratch make_scratch(Monitor& monitor) const {
    return {values_.points->features(), differences_, min_rows_, monitor};
  }

  [[nodiscard]] ChannelPlan plan(int depth) const {
    if (depth == 1) {
      std::vector<std::size_t> channels(differences_);
      std::iota(channels.begin(), channels.end(), 0);
      channels.insert(channels.end(), {rows_channel(), base_channel()});
      return {0, channels};
    }
    if (limits_size()) {
      return {differences_ + 1, {base_channel()}};
    }
    return {differences_ + (depth > 2 ? 1 : 0), {rows_channel(), base_channel()}};
  }

  /// All that `optimum` needs.
  [[nodiscard]] ChannelPlan optimum_plan() const { return {differences_, {}}; }

  /// The best cost at depth 2, given that of the leaf and a finished scan. Only without a size
  /// limit.
  template <std::size_t Bytes>
  [[nodiscard]] SORTD_INLINE Cost optimum(const Sums& sums, Cost leaf, const Scratch& scan) const {
    using S = Simd<Lane, Bytes>;
    using Vec = typename S::Vec;
    Vec two{};
    Vec three{};
    Vec four{};
    for (std::size_t first = 0; first < sums.stride(); first += S::lanes) {
      Vec left_leaf{};
      Vec right_leaf{};
      for (std::size_t channel = 0; channel < differences_; ++channel) {
        Vec right;
        S::load(right, sums.singles(channel) + first);
        S::keep_min(right_leaf, right);
        S::keep_min(left_leaf, sums.total(channel) - right);
      }
      Vec left_stump;
      Vec right_stump;
      S::load(left_stump, scan.gains(false) + first);
      S::load(right_stump, scan.gains(true) + first);
      S::keep_min(two, left_leaf + right_leaf);
      S::keep_min(three, left_stump + right_leaf);
      S::keep_min(three, left_leaf + right_stump);
      S::keep_min(four, left_stump + right_stump);
    }
    const Loss own = gain(sums);
    const auto cost = [&](Loss gained, Cost more_leaves) {
      return leaf + ((gained - own) * pricing_.scale) + (more_leaves * pricing_.penalty);
    };
    return std::min({leaf, cost(S::least_lane(two), 1), cost(S::least_lane(three), 2),
                     cost(S::least_lane(four), 3)});
  }

  SORTD_INLINE void price_leaves(const Sums& sums, Survey& out, Scratch& /*scan*/) const {
    const std::size_t size = out.leaves.stride();
    Cost* __restrict left = out.leaves.side(false).data();
    Cost* __restrict right = out.leaves.side(true).data();
    std::ranges::fill(out.leaves.all(), 0);
    for (std::size_t channel = 0; channel < differences_; ++channel) {
      const Loss total = sums.total(channel);
      const Lane* singles = sums.singles(channel);
      for_lanes(size, [&](std::size_t f) {
        left[f] = std::min<Loss>(left[f], total - singles[f]);
        right[f] = std::min<Loss>(right[f], singles[f]);
      });
    }
    const Cost scale = pricing_.scale;
    const Cost penalty = pricing_.penalty;
    const Loss base = sums.total(base_channel());
    const Loss least_rows = min_rows_;
    const Loss most_rows = sums.total(rows_channel()) - least_rows;
    const Lane* bases = sums.singles(base_channel());
    const Lane* rows = sums.singles(rows_channel());
    out.leaf = ((base + gain(sums)) * scale) + penalty;
    for_lanes(size, [&](std::size_t f) {
      const Cost barred = (((rows[f] - least_rows) | (most_rows - rows[f])) >> 63) & unbounded;
      left[f] = (((left[f] + base - bases[f]) * scale) + penalty) | barred;
      right[f] = (((right[f] + bases[f]) * scale) + penalty) | barred;
    });
  }

  /// From a finished scan.
  template <std::size_t>
  SORTD_INLINE void price_stumps(const Sums& sums, Survey& out, Scratch& scan,
                                 Pacer& /*pacer*/) const {
    const Lane* bases = sums.singles(base_channel());
    const Cost scale = pricing_.scale;
    const Cost penalties = 2 * pricing_.penalty;
    for (const bool side : {false, true}) {
      const Cost* leaves = out.leaves.side(side).data();
      Cost* __restrict stumps = out.stumps.side(side).data();
      const Lane* gains = scan.gains(side);
      const Loss total = sums.total(base_channel());
      for_lanes(out.stumps.stride(), [&](std::size_t f) {
        const Loss gained = gains[f];
        const Loss loss = std::min<Loss>(gained, 0) + (side ? bases[f] : total - bases[f]);
        const Cost barred = ((-gained | (unbounded - 1 - leaves[f])) >> 63) & unbounded;
        stumps[f] = ((loss * scale) + penalties) | barred;
      });
    }
  }

  SORTD_INLINE void classify(const Sums& sums, SideCosts& classes, Scratch& scratch) const {
    std::ranges::fill(classes.all(), 0);
    for (const bool side : {false, true}) {
      Cost* best = classes.side(side).data();
      Lane* gains = scratch.gains(side);
      std::fill_n(gains, classes.stride(), 0);
      for (std::size_t channel = 0; channel < differences_; ++channel) {
        const Lane total = sums.total(channel);
        const Lane* singles = sums.singles(channel);
        for_lanes(classes.stride(), [&](std::size_t f) {
          const auto own = static_cast<Lane>(side ? singles[f] : total - singles[f]);
          best[f] = own < gains[f] ? static_cast<Cost>(channel) + 1 : best[f];
          gains[f] = own < gains[f] ? own : gains[f];
        });
      }
    }
  }

  [[nodiscard]] Leaf labels(const Sums& sums, Literal side, Scratch& /*scan*/) const {
    return best_label(differences_ + 1, [&](std::size_t label) -> Loss {
      if (label == 0) {
        return 0;
      }
      const Loss right = sums.singles(label - 1)[side.feature];
      return side.side ? right : sums.total(label - 1) - right;
    });
  }

  /// A tree for another side also serves `known`, at the price of at most the swing of the points
  /// that only `known` has. A size limit breaks this, as that tree's leaves may be too small.
  /// A `known` of `no_feature` and "false" stands for all the points.
  SORTD_INLINE void spread(const Sums& sums, Literal known, Cost cost, SideCosts& lower,
                           Scratch& scratch) const {
    const Lane* singles = sums.singles(swing_channel());
    Lane* both = scratch.gains(false);
    Loss own = 0;
    std::fill_n(both, sums.stride(), 0);
    if (known.feature != no_feature) {
      own = singles[known.feature];
      gather_pairs(sums, known.feature, both);
    }
    own = known.side ? own : sums.total(swing_channel()) - own;
    Cost* __restrict left = lower.side(false).data();
    Cost* __restrict right = lower.side(true).data();
    const Cost scale = pricing_.scale;
    for_lanes(lower.stride(), [&](std::size_t f) {
      const Cost shared = (known.side ? both[f] : singles[f] - both[f]) * scale;
      left[f] = std::max(left[f], cost - shared);
      right[f] = std::max(right[f], cost - (own * scale) + shared);
    });
  }

private:
  [[nodiscard]] std::size_t rows_channel() const { return differences_ + (limits_size() ? 0 : 1); }
  [[nodiscard]] std::size_t swing_channel() const { return differences_ + (limits_size() ? 1 : 0); }
  [[nodiscard]] std::size_t base_channel() const { return differences_ + 2; }

  [[nodiscard]] Loss gain(const Sums& sums) const {
    Loss least = 0;
    for (std::size_t channel = 0; channel < differences_; ++channel) {
      least = std::min<Loss>(least, sums.total(channel));
    }
    return least;
  }

  SORTD_INLINE void gather_pairs(const Sums& sums, Feature feature, Lane* out) const {
    const std::size_t own_tile = feature / Sums::tile;
    for (std::size_t t = 0; t <= own_tile; ++t) {
      std::memcpy(out + (t * Sums::tile), sums.pairs(swing_channel(), t, feature), Sums::tile * sizeof(Lane));
    }
    const std::size_t first = own_tile * Sums::tile;
    const Lane* column = sums.pairs(swing_channel(), own_tile, first) + (feature - first);
    for (std::size_t f = first + Sums::tile; f < sums.features(); ++f) {
      out[f] = column[(f - first) * Sums::tile];
    }
  }

  std::size_t differences_;
  Pricing pricing_;
  Loss floor_;
  Lane min_rows_;
  PointValues<Lane> values_;
};

} // namespace sortd::inline v1
