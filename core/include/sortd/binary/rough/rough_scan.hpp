// The depth-two routine for squared error, in floats.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "sortd/binary/scoring/pair_sums.hpp"

namespace sortd::inline v1 {

/// The first channel of each is paired. Weights are kept apart, as most suit a `LightBlock`.
struct RoughSums {
  PairSums<std::int32_t> weights;
  PairSums<std::int32_t> targets;
};

/// A tree's squared error is the sum of squares plus a term for each leaf: -sum^2 / weight.
class RoughScan {
public:
  RoughScan(std::size_t features, Monitor& monitor)
      : stride_(ceil_div(features, tile) * tile), leaves_(2 * stride_, &monitor),
        stumps_(2 * stride_, &monitor), across_(2 * stride_ * tile, &monitor) {}

  /// The term of a side's leaf, and those of its best stump, which may have an empty leaf.
  [[nodiscard]] float leaf(Literal side) const { return leaves_[place(side)]; }
  [[nodiscard]] float stump(Literal side) const { return stumps_[place(side)]; }

  /// Returns the least sum of terms for three leaves, and for four.
  std::array<float, 2> run(Kernel kernel, const RoughSums& sums, Pacer& pacer) {
    std::array<float, 2> least{};
    run_kernel(kernel, [&](auto width) SORTD_INLINE {
      using C = Cells<std::min<std::size_t>(width, 32)>;
      C all;
      all.weight += sums.weights.total(0);
      all.sum += sums.targets.total(0);
      for (std::size_t first = 0; first < stride_; first += C::Real::lanes) {
        pacer.spend(4 * stride_);
        scan(sums, all, first);
      }
      least = finish(sums, all);
    });
    return least;
  }

private:
  static constexpr std::size_t tile = tile_of<std::int32_t>;

  [[nodiscard]] std::size_t place(Literal side) const {
    return (side.side ? stride_ : 0) + side.feature;
  }

  /// The weights and sums of a register of cells.
  template <std::size_t Bytes> struct Cells {
    using Whole = Simd<std::int32_t, Bytes>;
    using Real = Simd<float, Bytes>;
    typename Whole::Vec weight{};
    typename Whole::Vec sum{};

    SORTD_INLINE void load(const std::int32_t* weights, const std::int32_t* sums) {
      Whole::load(weight, weights);
      Whole::load(sum, sums);
    }
    SORTD_INLINE void set_rest(const Cells& whole, const Cells& part) {
      weight = whole.weight - part.weight;
      sum = whole.sum - part.sum;
    }
    /// Negative, so that less is better. An empty cell has 0.
    SORTD_INLINE void term(typename Real::Vec& to) const {
      auto divisor = -weight;
      Whole::keep_min(divisor, typename Whole::Vec{} - 1);
      const auto real = __builtin_convertvector(sum, typename Real::Vec);
      to = real * real / __builtin_convertvector(divisor, typename Real::Vec);
    }
  };

  /// Crosses a register of features with those from its tile on, as `StumpScan` does.
  template <class C>
  SORTD_INLINE void scan(const RoughSums& sums, const C& all, std::size_t first) {
    using Real = typename C::Real;
    using Vec = typename Real::Vec;
    const std::size_t t = first / tile;
    const std::int32_t* weights = sums.weights.pairs(0, t, t * tile) + (first % tile);
    const std::int32_t* targets = sums.targets.pairs(0, t, t * tile) + (first % tile);
    C own;
    C rest;
    own.load(sums.weights.singles(0) + first, sums.targets.singles(0) + first);
    rest.set_rest(all, own);
    Vec left{};
    Vec right{};
    for (std::size_t f = t * tile; f < sums.weights.features();
         ++f, weights += tile, targets += tile) {
      C other;
      other.weight += sums.weights.singles(0)[f];
      other.sum += sums.targets.singles(0)[f];
      C cells;
      C part;
      Vec both;
      Vec only_own;
      Vec only_other;
      Vec neither;
      cells.load(weights, targets);
      cells.term(both);
      part.set_rest(own, cells);
      part.term(only_own);
      part.set_rest(other, cells);
      part.term(only_other);
      cells.set_rest(rest, part);
      cells.term(neither);
      Real::keep_min(left, neither + only_other);
      Real::keep_min(right, only_own + both);
      if (f >= (t + 1) * tile) {
        collect<Real>(&across_[2 * f * Real::lanes], neither + only_own, first == 0);
        collect<Real>(&across_[((2 * f) + 1) * Real::lanes], only_other + both, first == 0);
      }
    }
    Real::store(&stumps_[first], left);
    Real::store(&stumps_[stride_ + first], right);
  }

  template <class Real>
  SORTD_INLINE static void collect(float* slot, const typename Real::Vec& terms, bool is_first) {
    typename Real::Vec least{};
    if (!is_first) {
      Real::load(least, slot);
    }
    Real::keep_min(least, terms);
    Real::store(slot, least);
  }

  template <class C> SORTD_INLINE std::array<float, 2> finish(const RoughSums& sums, const C& all) {
    using Real = typename C::Real;
    typename Real::Vec three{};
    typename Real::Vec four{};
    for (std::size_t first = 0; first < stride_; first += Real::lanes) {
      std::array<C, 2> sides;
      sides[1].load(sums.weights.singles(0) + first, sums.targets.singles(0) + first);
      sides[0].set_rest(all, sides[1]);
      typename Real::Vec stumps{};
      for (const std::size_t side : {0U, 1U}) {
        typename Real::Vec stump;
        typename Real::Vec other;
        Real::load(stump, &stumps_[(side * stride_) + first]);
        Real::least_of_each(other, &across_[((2 * first) + side) * Real::lanes], 2 * Real::lanes);
        Real::keep_min(stump, other);
        Real::store(&stumps_[(side * stride_) + first], stump);
        sides[1 - side].term(other);
        Real::store(&leaves_[((1 - side) * stride_) + first], other);
        Real::keep_min(three, stump + other);
        stumps += stump;
      }
      Real::keep_min(four, stumps);
    }
    return {Real::least_lane(three), Real::least_lane(four)};
  }

  std::size_t stride_;
  Vector<float> leaves_;
  Vector<float> stumps_;
  /// Where a feature collects its stumps on the features of earlier tiles, lane by lane.
  Vector<float> across_;
};

} // namespace sortd::inline v1
