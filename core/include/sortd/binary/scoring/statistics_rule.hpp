// Prices leaves and stumps for objectives with summable statistics.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "sortd/binary/scoring/leaf_batch.hpp"
#include "sortd/binary/scoring/pair_sums.hpp"
#include "sortd/binary/scoring/scorer.hpp"

namespace sortd::inline v1 {

/// `F` is a statistics form. Channels: its statistics, the number of rows, the floor. The number of
/// rows is not summed if a statistic always equals it, as a weight of 1 for each row does.
template <class F> class StatisticsRule {
public:
  using Lane = std::int64_t;
  using Sums = PairSums<Lane>;
  static constexpr bool scores_labels = false;

  struct Scratch {
    LeafBatch batch;
    /// The features that can split the points last surveyed, ascending.
    std::vector<Feature> splitters;
    std::vector<Lane> one_leaf;
    /// The places, among some chosen features, of those that can split a side.
    std::vector<Feature> places;
  };

  StatisticsRule(const F& form, const Points& points, const TreeSpace& space, Monitor& monitor)
      : form_(form), pricing_(space.pricing), min_rows_(space.min_leaf_size),
        rows_channel_(form.width()), values_(points, form.width() + 2, monitor) {
    Pacer pacer(monitor);
    std::vector<std::size_t> counting(form.width());
    std::iota(counting.begin(), counting.end(), 0);
    for (std::size_t point = 0; point < points.size(); ++point) {
      pacer.spend(4 * values_.channels * points.rows(point).size());
      const auto values = values_.add_point();
      form.sum(points.rows(point), values.data());
      values[rows_channel_] = static_cast<Lane>(points.rows(point).size());
      values[floor_channel()] = checked(form.lower_bound(values.data()), pricing_);
      floor_ = checked(floor_ + values[floor_channel()], pricing_);
      std::erase_if(counting,
                    [&](std::size_t own) { return values[own] != values[rows_channel_]; });
    }
    rows_channel_ = counting.empty() ? rows_channel_ : counting.front();
  }

  [[nodiscard]] const PointValues<Lane>& values() const { return values_; }
  [[nodiscard]] Loss floor() const { return floor_; }
  [[nodiscard]] static std::size_t label_count() { return 0; }
  [[nodiscard]] const Pricing& pricing() const { return pricing_; }
  [[nodiscard]] Scratch make_scratch(Monitor& monitor) const {
    const std::size_t most_leaves = 4 * padded(values_.points->features());
    return {{form_.width(), most_leaves, monitor}, {}, std::vector<Lane>(form_.width()), {}};
  }

  [[nodiscard]] ChannelPlan plan(int depth) const {
    if (depth > 1) {
      return {paired_channels(), {floor_channel()}};
    }
    std::vector<std::size_t> channels(paired_channels());
    std::iota(channels.begin(), channels.end(), 0);
    channels.push_back(floor_channel());
    return {0, channels};
  }

  SORTD_INLINE void price_leaves(const Sums& sums, Survey& out, Scratch& scratch) const {
    const Leaf whole = leaf(scratch, [&](std::size_t channel) { return sums.total(channel); });
    out.leaf = price(whole.loss - sums.total(floor_channel()), 1);
    LeafBatch& batch = scratch.batch;
    const std::size_t size = padded(sums.features());
    batch.start(2 * size);
    for (std::size_t channel = 0; channel < form_.width(); ++channel) {
      Lane* sides = batch.sums(channel);
      const Lane* singles = sums.singles(channel);
      const Lane total = sums.total(channel);
      for_lanes(size, [&](std::size_t f) {
        sides[f] = total - singles[f];
        sides[size + f] = singles[f];
      });
    }
    find_splitters(sums, scratch.splitters);
    batch.score(form_, scratch.splitters, 2, [](std::size_t) { return true; });
    std::ranges::fill(out.leaves.all(), unbounded);
    for (const Feature f : scratch.splitters) {
      for (const Literal side : {Literal{f, false}, Literal{f, true}}) {
        const Loss loss = batch.losses()[(side.side ? size : 0) + f];
        out.leaves[side] = price(loss - sums.on(side, floor_channel()), 1);
      }
    }
  }

  /// Follows `price_leaves`.
  template <std::size_t Bytes>
  SORTD_INLINE void price_stumps(const Sums& sums, Survey& out, Scratch& scratch,
                                 Pacer& pacer) const {
    // Each cell of a pair serves both orders of its features, so half the pairs are enough.
    const std::span<const Feature> splitters(scratch.splitters);
    std::ranges::fill(out.stumps.all(), unbounded);
    for (std::size_t i = 1; i < splitters.size(); ++i) {
      pacer.spend(8 * i);
      cross<Simd<Lane, Bytes>>(sums, splitters[i], splitters.first(i), scratch.batch, out.stumps);
    }
    for (const Feature f : splitters) {
      for (const Literal side : {Literal{f, false}, Literal{f, true}}) {
        if (Cost& stump = out.stumps[side]; stump != unbounded) {
          stump = price(stump - sums.on(side, floor_channel()), 2);
        }
      }
    }
  }

  /// See `Scorer::price_side_stumps`.
  void price_side_stumps(const Sums& sums, Literal side, std::span<const Feature> features,
                         std::span<Cost> costs, Scratch& scratch) const {
    LeafBatch& batch = scratch.batch;
    const std::size_t size = features.size();
    batch.start(2 * size);
    for (std::size_t channel = 0; channel < paired_channels(); ++channel) {
      Lane* cells = batch.sums(channel);
      const Lane total = sums.on(side, channel);
      for (std::size_t i = 0; i < size; ++i) {
        const auto [first, second] = std::minmax(features[i], side.feature);
        const Lane both = sums.pairs(channel, first / Sums::tile, second)[first % Sums::tile];
        cells[size + i] = side.side ? both : sums.singles(channel)[features[i]] - both;
        cells[i] = total - cells[size + i];
      }
    }
    const Lane* rows = batch.sums(rows_channel_);
    scratch.places.clear();
    for (Feature i = 0; i < size; ++i) {
      if (std::min(rows[i], rows[size + i]) >= min_rows_) {
        scratch.places.push_back(i);
      }
    }
    batch.score(form_, scratch.places, 2, [](std::size_t) { return true; });
    std::ranges::fill(costs, unbounded);
    const Loss floor = sums.on(side, floor_channel());
    for (const Feature i : scratch.places) {
      costs[i] = price(batch.losses()[i] + batch.losses()[size + i] - floor, 2);
    }
  }

  [[nodiscard]] Leaf labels(const Sums& sums, Literal side, Scratch& scratch) const {
    return leaf(scratch, [&](std::size_t channel) { return sums.on(side, channel); });
  }

private:
  static_assert(Sums::tile == cost_lanes);

  [[nodiscard]] std::size_t paired_channels() const {
    return std::max(form_.width(), rows_channel_ + 1);
  }
  [[nodiscard]] std::size_t floor_channel() const { return form_.width() + 1; }
  static std::size_t padded(std::size_t size) { return ceil_div(size, Sums::tile) * Sums::tile; }

  template <class SumOf> Leaf leaf(Scratch& scratch, const SumOf& sum_of) const {
    for (std::size_t channel = 0; channel < form_.width(); ++channel) {
      scratch.one_leaf[channel] = sum_of(channel);
    }
    return form_.leaf(scratch.one_leaf.data());
  }

  [[nodiscard]] Cost price(Loss loss, Cost leaves) const {
    return (checked(loss, pricing_) * pricing_.scale) + (leaves * pricing_.penalty);
  }

  void find_splitters(const Sums& sums, std::vector<Feature>& splitters) const {
    splitters.resize(sums.features());
    const Lane* rows = sums.singles(rows_channel_);
    const Lane total = sums.total(rows_channel_);
    std::size_t count = 0;
    for (Feature f = 0; f < splitters.size(); ++f) {
      splitters[count] = f;
      count += std::min(rows[f], total - rows[f]) >= min_rows_ ? 1U : 0U;
    }
    splitters.resize(count);
  }

  /// Lowers the least stump losses of `a` and of each earlier feature, by splitting each on the
  /// other. The batch has four runs of cells: neither holds, only the other, only `a`, and both.
  template <class S>
  SORTD_INLINE void cross(const Sums& sums, Feature a, std::span<const Feature> earlier,
                          LeafBatch& batch, SideCosts& stumps) const {
    const std::size_t size = padded(earlier.back() + 1);
    batch.start(4 * size);
    for (std::size_t channel = 0; channel < paired_channels(); ++channel) {
      const Lane with_a = sums.singles(channel)[a];
      const Lane without_a = sums.total(channel) - with_a;
      const Lane* singles = sums.singles(channel);
      Lane* cells = batch.sums(channel);
      for (std::size_t b = 0; b < size; b += S::lanes) {
        typename S::Vec both;
        typename S::Vec other;
        S::load(both, sums.pairs(channel, b / Sums::tile, a) + (b % Sums::tile));
        S::load(other, singles + b);
        S::store(cells + b, without_a - other + both);
        S::store(cells + size + b, other - both);
        S::store(cells + (2 * size) + b, with_a - both);
        S::store(cells + (3 * size) + b, both);
      }
    }
    const Lane* rows = batch.sums(rows_channel_);
    const Lane least = min_rows_;
    batch.score(form_, earlier, 4, [&](std::size_t cell) { return rows[cell] >= least; });

    const Loss* losses = batch.losses();
    Cost* left = stumps.side(false).data();
    Cost* right = stumps.side(true).data();
    Cost own_left = unbounded;
    Cost own_right = unbounded;
    for_lanes(size, [&](std::size_t b) {
      const auto cell = [&](std::size_t run) { return losses[(run * size) + b]; };
      own_left = std::min(+own_left, cell(0) + cell(1));
      own_right = std::min(+own_right, cell(2) + cell(3));
      left[b] = std::min(+left[b], cell(0) + cell(2));
      right[b] = std::min(+right[b], cell(1) + cell(3));
    });
    // No earlier call has set the stumps of `a`, since each crossed only features before `a`.
    left[a] = own_left;
    right[a] = own_right;
  }

  F form_;
  Pricing pricing_;
  Lane min_rows_;
  std::size_t rows_channel_;
  Loss floor_ = 0;
  PointValues<Lane> values_;
};

} // namespace sortd::inline v1
