// Prices leaves and stumps for objectives in which each row pays a fixed loss for each label.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <numeric>
#include <utility>

#include "sortd/binary/scoring/pair_sums.hpp"
#include "sortd/binary/scoring/scorer.hpp"
#include "sortd/binary/scoring/stump_scan.hpp"
#include "sortd/losses/label_losses.hpp"

namespace sortd::inline v1 {

/// A leaf's loss is that of label 0 plus the leaf's delta: its best label's loss less that of label
/// 0, so never positive. Label 0's total is the same under any split and need not be summed by
/// pair. Only the other labels' differences from it are, so two classes need one such channel.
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
    return losses.total_swing() < most &&
           std::cmp_less(std::max(points.row_count(), losses.labels()), most);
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
  [[nodiscard]] std::size_t swing_channel() const { return differences_ + (limits_size() ? 1 : 0); }
  [[nodiscard]] const Pricing& pricing() const { return pricing_; }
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

  /// All that `best_large` needs.
  [[nodiscard]] ChannelPlan optimum_plan() const { return {differences_, {}}; }

  /// `Survey::best_large`, given the cost of the leaf and a finished scan. Only without a size
  /// limit.
  template <std::size_t Bytes>
  [[nodiscard]] SORTD_INLINE Cost best_large(const Sums& sums, Cost leaf,
                                             const Scratch& scan) const {
    using S = Simd<Lane, Bytes>;
    using Vec = typename S::Vec;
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
      S::load(left_stump, scan.deltas(false) + first);
      S::load(right_stump, scan.deltas(true) + first);
      S::keep_min(three, left_stump + right_leaf);
      S::keep_min(three, left_leaf + right_stump);
      S::keep_min(four, left_stump + right_stump);
    }
    const Loss own = delta(sums);
    const auto cost = [&](Loss tree_delta, Cost more_leaves) {
      return leaf + ((tree_delta - own) * pricing_.scale) + (more_leaves * pricing_.penalty);
    };
    return std::min(cost(S::least_lane(three), 2), cost(S::least_lane(four), 3));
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
    out.leaf = ((base + delta(sums)) * scale) + penalty;
    for_lanes(size, [&](std::size_t f) {
      const Cost barred = (((rows[f] - least_rows) | (most_rows - rows[f])) >> 63) & unbounded;
      left[f] = (((left[f] + base - bases[f]) * scale) + penalty) | barred;
      right[f] = (((right[f] + bases[f]) * scale) + penalty) | barred;
    });
  }

  /// Needs a finished scan.
  template <std::size_t>
  SORTD_INLINE void price_stumps(const Sums& sums, Survey& out, Scratch& scan,
                                 Pacer& /*pacer*/) const {
    const Lane* bases = sums.singles(base_channel());
    const Cost scale = pricing_.scale;
    const Cost penalties = 2 * pricing_.penalty;
    for (const bool side : {false, true}) {
      const Cost* leaves = out.leaves.side(side).data();
      Cost* __restrict stumps = out.stumps.side(side).data();
      const Lane* deltas = scan.deltas(side);
      const Loss total = sums.total(base_channel());
      for_lanes(out.stumps.stride(), [&](std::size_t f) {
        const Loss stump_delta = deltas[f];
        const Loss loss = std::min<Loss>(stump_delta, 0) + (side ? bases[f] : total - bases[f]);
        const Cost barred = ((-stump_delta | (unbounded - 1 - leaves[f])) >> 63) & unbounded;
        stumps[f] = ((loss * scale) + penalties) | barred;
      });
    }
  }

  /// Fills `sums` with what `find_stumps` and `labels` need, for one side of `parent`.
  template <std::size_t Bytes>
  SORTD_INLINE void read_side(const Sums& parent, Literal side, Sums& sums) const {
    sums.read_side(parent, side, differences_ + (limits_size() ? 1 : 0));
    if (!limits_size()) { // Then rows are not paired, and only serve to tell what splits.
      sums.template mark_splitters<Bytes>(rows_channel());
    }
  }

  /// The cost of each feature's stump, or `unbounded` if the feature cannot split the points.
  void price_chosen_stumps(const Sums& sums, std::span<const Feature> features,
                           std::span<Cost> costs) const {
    std::ranges::transform(features, costs.begin(), [&](Feature feature) {
      Loss loss = sums.total(base_channel());
      for (const Literal side : {Literal{feature, false}, Literal{feature, true}}) {
        if (sums.on(side, rows_channel()) < min_rows_) {
          return unbounded;
        }
        Loss delta = 0;
        for (std::size_t channel = 0; channel < differences_; ++channel) {
          delta = std::min(delta, sums.on(side, channel));
        }
        loss += delta;
      }
      return (loss * pricing_.scale) + (2 * pricing_.penalty);
    });
  }

  /// Works on deltas, so that only the stumps in the range are priced. `scratch` has room for three
  /// lines of features.
  template <std::size_t Bytes>
  SORTD_INLINE void find_stumps(const Sums& sums, StumpRange& range, Lane* scratch) const {
    using S = Simd<Lane, Bytes>;
    using Vec = typename S::Vec;
    const Cost scale = pricing_.scale;
    const Cost base_cost = (sums.total(base_channel()) * scale) + (2 * pricing_.penalty);
    // The largest delta, which is at most 0, with which a stump costs at most that much.
    const auto delta_within = [&](Cost cost) {
      const Loss lost = (std::max<Cost>(base_cost - cost, 0) + scale - 1) / scale;
      return static_cast<Lane>(-std::min<Loss>(lost, std::numeric_limits<Lane>::max()));
    };
    const Lane below = delta_within(range.least - 1);
    const Lane most = delta_within(range.most);
    const Lane least_rows = min_rows_;
    const auto most_rows = static_cast<Lane>(sums.total(rows_channel()) - least_rows);
    const Vec none = Vec{} + 1;
    Vec least = none;
    const std::size_t stride = sums.stride();
    for (std::size_t first = 0; first < stride; first += S::lanes) {
      Vec left{};
      Vec right{};
      Vec left_class{};
      Vec right_class{};
      for (std::size_t channel = 0; channel < differences_; ++channel) {
        Vec on_right;
        S::load(on_right, sums.singles(channel) + first);
        const Vec on_left = sums.total(channel) - on_right;
        S::keep_max(left_class, (on_left < left) & static_cast<Lane>(channel + 1));
        S::keep_max(right_class, (on_right < right) & static_cast<Lane>(channel + 1));
        S::keep_min(left, on_left);
        S::keep_min(right, on_right);
      }
      Vec rows;
      S::load(rows, sums.singles(rows_channel()) + first);
      const Vec deltas = ((rows < least_rows) | (rows > most_rows)) ? none : left + right;
      S::keep_min(least, deltas > below ? deltas : none);
      S::store(scratch + first, deltas);
      S::store(scratch + stride + first, left_class);
      S::store(scratch + (2 * stride) + first, right_class);
    }
    // There are few distinct deltas as a rule, so each takes a pass of its own.
    Stump* out = range.stumps.data();
    Lane stump_delta = S::least_lane(least);
    for (; stump_delta <= most; stump_delta = S::least_lane(least)) {
      least = none;
      const Cost cost = base_cost + (stump_delta * scale);
      for (std::size_t start = 0; start < stride; start += word_bits) {
        Word chosen = 0;
        for (std::size_t first = start; first < std::min(stride, start + word_bits);
             first += S::lanes) {
          Vec deltas;
          S::load(deltas, scratch + first);
          S::keep_min(least, deltas > stump_delta ? deltas : none);
          chosen |= S::bits(deltas == stump_delta) << (first - start);
        }
        for_each_bit(chosen, start, [&](std::size_t f) SORTD_INLINE {
          *out++ = {cost,
                    static_cast<Feature>(f),
                    {static_cast<std::uint32_t>(scratch[stride + f]),
                     static_cast<std::uint32_t>(scratch[(2 * stride) + f])}};
        });
      }
    }
    range.stumps = {range.stumps.data(), out};
    range.beyond = stump_delta > 0 ? unbounded : base_cost + (stump_delta * scale);
  }

  /// The first best label of each side.
  [[nodiscard]] SORTD_INLINE std::array<std::uint32_t, 2> classes(const Sums& sums,
                                                                  Feature feature) const {
    std::array<std::uint32_t, 2> best{};
    std::array<Loss, 2> deltas{};
    for (std::uint32_t channel = 0; channel < differences_; ++channel) {
      const Loss right = sums.singles(channel)[feature];
      const std::array<Loss, 2> own{sums.total(channel) - right, right};
      for (std::size_t side = 0; side < 2; ++side) {
        best[side] = own[side] < deltas[side] ? channel + 1 : best[side];
        deltas[side] = std::min(deltas[side], own[side]);
      }
    }
    return best;
  }

  [[nodiscard]] Leaf labels(const Sums& sums, Literal side, Scratch& /*scan*/) const {
    return best_label(differences_ + 1,
                      [&](std::size_t label) { return label == 0 ? 0 : sums.on(side, label - 1); });
  }

private:
  [[nodiscard]] std::size_t rows_channel() const { return differences_ + (limits_size() ? 0 : 1); }
  [[nodiscard]] std::size_t base_channel() const { return differences_ + 2; }

  [[nodiscard]] Loss delta(const Sums& sums) const {
    Loss least = 0;
    for (std::size_t channel = 0; channel < differences_; ++channel) {
      least = std::min<Loss>(least, sums.total(channel));
    }
    return least;
  }

  std::size_t differences_;
  Pricing pricing_;
  Loss floor_;
  Lane min_rows_;
  PointValues<Lane> values_;
};

} // namespace sortd::inline v1
