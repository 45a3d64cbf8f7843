// Prices leaves and stumps for objectives with summable statistics.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <tuple>
#include <vector>

#include "sortd/scoring/direct.hpp"
#include "sortd/scoring/pair_sums.hpp"
#include "sortd/scoring/scorer.hpp"

namespace sortd::inline v1 {

/// Channels: the objective's statistics, the number of rows, the floor.
template <ScoresStatistics T> class StatisticsRule {
public:
  using Lane = std::int64_t;
  using Sums = PairSums<Lane>;
  using Scratch = std::vector<Feature>;
  static constexpr bool scores_labels = false;

  StatisticsRule(const T& objective, const Points& points, const TreeSpace& space, Monitor& monitor)
      : objective_(&objective), pricing_(space.pricing), min_rows_(space.min_leaf_size),
        values_{&points, size + 2, Vector<Lane>(&monitor)} {
    Pacer pacer(monitor);
    values_.values.reserve(points.size() * values_.channels);
    for (std::size_t point = 0; point < points.size(); ++point) {
      pacer.spend(4 * size * points.rows(point).size());
      const Statistics sums = statistics_of(objective, points.rows(point));
      Loss floor = 0;
      if constexpr (HasLowerBound<T, Statistics>) {
        floor = checked(objective.lower_bound(sums), pricing_);
      }
      floor_ = checked(floor_ + floor, pricing_);
      values_.values.insert(values_.values.end(), sums.begin(), sums.end());
      values_.values.push_back(static_cast<Lane>(points.rows(point).size()));
      values_.values.push_back(floor);
    }
  }

  [[nodiscard]] const PointValues<Lane>& values() const { return values_; }
  [[nodiscard]] Loss floor() const { return floor_; }
  [[nodiscard]] static std::size_t label_count() { return 0; }
  [[nodiscard]] static Scratch make_scratch(Monitor& /*monitor*/) { return {}; }

  [[nodiscard]] static ChannelPlan plan(int depth) {
    if (depth > 1) {
      return {size + 1, {floor_channel}};
    }
    std::vector<std::size_t> channels(size + 2);
    std::iota(channels.begin(), channels.end(), 0);
    return {0, channels};
  }

  void price_leaves(const Sums& sums, Survey& out) const {
    const Statistics whole = gather([&](std::size_t channel) { return sums.total(channel); });
    out.leaf = price(objective_->leaf(whole).loss - sums.total(floor_channel), 1);
    for (Feature f = 0; f < values_.points->features(); ++f) {
      const Lane right_rows = sums.singles(rows_channel)[f];
      const bool splits = std::min(right_rows, sums.total(rows_channel) - right_rows) >= min_rows_;
      for (const Literal side : {Literal{f, false}, Literal{f, true}}) {
        out.leaves[side] =
            splits ? price(labels(sums, side).loss - on(sums, side, floor_channel), 1) : unbounded;
      }
    }
  }

  template <std::size_t>
  void price_stumps(const Sums& sums, Survey& out, Scratch& splitters, Pacer& pacer) const {
    // Each cell of a pair serves both orders of its features, so half the pairs are enough.
    splitters.clear();
    for (Feature f = 0; f < values_.points->features(); ++f) {
      if (out.leaves[{f, false}] != unbounded) {
        splitters.push_back(f);
      }
    }
    std::ranges::fill(out.stumps.all(), unbounded);
    for (std::size_t i = 0; i < splitters.size(); ++i) {
      pacer.spend(8 * i);
      for (std::size_t j = 0; j < i; ++j) {
        cross(sums, splitters[i], splitters[j], out.stumps);
      }
    }
    for (const Feature f : splitters) {
      for (const Literal side : {Literal{f, false}, Literal{f, true}}) {
        if (Cost& stump = out.stumps[side]; stump != unbounded) {
          stump = price(stump - on(sums, side, floor_channel), 2);
        }
      }
    }
  }

  [[nodiscard]] Leaf labels(const Sums& sums, Literal side) const {
    return objective_->leaf(gather([&](std::size_t channel) { return on(sums, side, channel); }));
  }

private:
  using Statistics = typename T::Statistics;
  static constexpr std::size_t size = std::tuple_size_v<Statistics>;
  static constexpr std::size_t rows_channel = size;
  static constexpr std::size_t floor_channel = size + 1;

  template <class SumOf> static Statistics gather(const SumOf& sum_of) {
    Statistics statistics{};
    for (std::size_t channel = 0; channel < size; ++channel) {
      statistics[channel] = sum_of(channel);
    }
    return statistics;
  }

  static Lane on(const Sums& sums, Literal side, std::size_t channel) {
    const Lane right = sums.singles(channel)[side.feature];
    return side.side ? right : sums.total(channel) - right;
  }

  [[nodiscard]] Cost price(Loss loss, Cost leaves) const {
    return (checked(loss, pricing_) * pricing_.scale) + (leaves * pricing_.penalty);
  }

  /// Lowers the least stump losses of both features by splitting each on the other.
  void cross(const Sums& sums, Feature a, Feature b, SideCosts& losses) const {
    const auto both = [&](std::size_t channel) {
      return sums.pairs(channel, b / Sums::tile, a)[b % Sums::tile];
    };
    const auto only_a = [&](std::size_t c) { return sums.singles(c)[a] - both(c); };
    const auto only_b = [&](std::size_t c) { return sums.singles(c)[b] - both(c); };
    const auto neither = [&](std::size_t c) { return on(sums, {a, false}, c) - only_b(c); };
    const auto loss_of = [&](const auto& cell) {
      return cell(rows_channel) < min_rows_ ? unbounded : objective_->leaf(gather(cell)).loss;
    };
    const std::array cells{loss_of(neither), loss_of(only_b), loss_of(only_a), loss_of(both)};
    const auto lower = [&](Literal side, std::size_t i, std::size_t j) {
      losses[side] = std::min(losses[side], cells[i] + cells[j]);
    };
    lower({a, false}, 0, 1);
    lower({a, true}, 2, 3);
    lower({b, false}, 0, 2);
    lower({b, true}, 1, 3);
  }

  const T* objective_;
  Pricing pricing_;
  Lane min_rows_;
  Loss floor_ = 0;
  PointValues<Lane> values_;
};

} // namespace sortd::inline v1
