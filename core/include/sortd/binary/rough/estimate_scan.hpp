// The depth-two routine on an objective's estimates.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "sortd/binary/rough/limbs.hpp"
#include "sortd/binary/scoring/pair_sums.hpp"
#include "sortd/losses/estimator.hpp"

namespace sortd::inline v1 {

/// By group of limbs. A group without limbs has none.
using LimbSums = std::array<std::optional<PairSums<std::int32_t>>, Limbs::groups>;

/// Finds how much each split lowers the estimates. What a row adds to every leaf cancels in that.
class EstimateScan {
public:
  EstimateScan(const Estimator& estimator, const Limbs& limbs, Kernel kernel, Monitor& monitor)
      : estimator_(&estimator), limbs_(&limbs), kernel_(kernel),
        features_(limbs.values(0).points->features()), stride_(ceil_div(features_, tile) * tile),
        room_(std::max(most_cells, (2 * stride_) + tile)),
        cells_(estimator.statistics * room_, &monitor), losses_(room_, &monitor),
        leaves_((2 * stride_) + tile, &monitor), stumps_(2 * stride_, &monitor),
        across_(2 * stride_ * most_lanes, &monitor), splits_(stride_),
        totals_(estimator.statistics) {}

  void run(const LimbSums& sums, Pacer& pacer) {
    sums_ = &sums;
    run_kernel<32>(kernel_, [&](auto width) SORTD_INLINE {
      using Real = Simd<float, width>;
      estimate_leaves();
      std::copy_n(leaves_.begin(), stumps_.size(), stumps_.begin());
      std::fill_n(across_.begin(), 2 * stride_ * Real::lanes, no_stump);
      typename Real::Vec all{};
      for (std::span<const Feature> later = splitters_; later.size() > 1;) {
        const std::size_t first = later.front() / Real::lanes * Real::lanes;
        for (auto rest = later.subspan(1); !rest.empty();) {
          const auto lines = rest.first(std::min(rest.size(), most_cells / (4 * Real::lanes)));
          rest = rest.subspan(lines.size());
          pacer.spend(8 * lines.size() * limbs_->all().size());
          cross<width>(first, lines, all);
        }
        later = {std::ranges::lower_bound(later, first + Real::lanes), later.end()};
      }
      finish<Real>(all);
    });
  }

  /// The most by which a gain can be off.
  [[nodiscard]] double error() const { return 2 * estimator_->error(totals_); }
  /// The gain over the lone leaf of a feature's stump.
  [[nodiscard]] double gain(Feature feature) const {
    return whole() - (leaves_[feature] + leaves_[stride_ + feature]);
  }
  /// The same for the best tree of depth two with so many leaves, some of which may be empty.
  [[nodiscard]] double best_gain(std::size_t leaves) const { return whole() - least_[leaves - 2]; }
  /// The most that a side's stumps gain over the side's leaf.
  [[nodiscard]] double stump_gain(Literal side) const {
    const std::size_t place = (side.side ? stride_ : 0) + side.feature;
    // A feature that parts no estimated statistic may still part the rows.
    return splits_[side.feature] != 0 ? double{leaves_[place]} - stumps_[place] : best_gain(2);
  }

private:
  static constexpr std::size_t tile = tile_of<std::int32_t>;
  static constexpr std::size_t most_lanes = 8;
  /// A batch of this size stays in the first cache.
  static constexpr std::size_t most_cells = 1024;
  static constexpr float no_stump = 0x1p126F;

  [[nodiscard]] double whole() const { return leaves_[2 * stride_]; }
  [[nodiscard]] const PairSums<std::int32_t>& sums_of(const Limbs::Limb& limb) const {
    return *(*sums_)[limb.group]; // NOLINT(*-unchecked-optional-access): it has this limb.
  }
  float* cells_of(const Limbs::Limb& limb) { return &cells_[limb.statistic * room_]; }

  /// The left sides, the right sides, and then all the points. Also finds the splitters.
  SORTD_INLINE void estimate_leaves() {
    const std::size_t size = stride_;
    std::ranges::fill(splits_, 0);
    std::int32_t* splits = splits_.data();
    for (std::size_t statistic = 0; statistic < totals_.size(); ++statistic) {
      std::fill_n(&cells_[statistic * room_], leaves_.size(), 0);
    }
    for (const Limbs::Limb& limb : limbs_->all()) {
      const std::int32_t total = sums_of(limb).total(limb.channel);
      const std::int32_t* singles = sums_of(limb).singles(limb.channel);
      const float step = limb.step;
      float* cells = cells_of(limb);
      for_lanes<tile>(size, [&](std::size_t f) {
        cells[f] += static_cast<float>(total - singles[f]) * step;
        cells[size + f] += static_cast<float>(singles[f]) * step;
        splits[f] |= (singles[f] != total ? 1 : 0) | (singles[f] != 0 ? 2 : 0);
      });
      totals_[limb.statistic] = cells[2 * size] += static_cast<float>(total) * step;
    }
    estimator_->estimate({cells_.data(), room_, leaves_.size(), leaves_.data(), kernel_});
    splitters_.resize(features_);
    std::size_t count = 0;
    for (Feature f = 0; f < features_; ++f) {
      splits[f] = splits[f] == 3 || limbs_->has_signs() ? 1 : 0;
      splitters_[count] = f;
      count += static_cast<std::size_t>(splits[f]);
    }
    splitters_.resize(count);
  }

  /// Crosses a register of features with some later ones. Each line has four registers of cells:
  /// neither holds, only the line's feature, only the lane's, and both.
  template <std::size_t Bytes, class Vec>
  SORTD_INLINE void cross(std::size_t first, std::span<const Feature> lines, Vec& all) {
    using Real = Simd<float, Bytes>;
    constexpr std::size_t lanes = Real::lanes;
    for (std::size_t last = totals_.size(); const Limbs::Limb& limb : limbs_->all()) {
      std::exchange(last, limb.statistic) != limb.statistic
          ? fill<Bytes, true>(limb, first, lines)
          : fill<Bytes, false>(limb, first, lines);
    }
    estimator_->estimate({cells_.data(), room_, 4 * lanes * lines.size(), losses_.data(), kernel_});
    Vec left;
    Vec right;
    Real::load(left, &stumps_[first]);
    Real::load(right, &stumps_[stride_ + first]);
    float* across = across_.data();
    for (const float* losses = losses_.data(); const Feature f : lines) {
      Vec cells[4]; // NOLINT(*-avoid-c-arrays): std::array drops attributes.
      for (Vec& cell : cells) {
        Real::load(cell, losses);
        losses += lanes;
      }
      const Vec without = cells[0] + cells[1];
      const Vec with = cells[2] + cells[3];
      all += without + with;
      Real::keep_min(left, without);
      Real::keep_min(right, with);
      Real::lower(across + (2 * std::size_t{f} * lanes), cells[0] + cells[2]);
      Real::lower(across + (((2 * std::size_t{f}) + 1) * lanes), cells[1] + cells[3]);
    }
    Real::store(&stumps_[first], left);
    Real::store(&stumps_[stride_ + first], right);
  }

  template <std::size_t Bytes, bool IsHighest>
  SORTD_INLINE void fill(const Limbs::Limb& limb, std::size_t first,
                         std::span<const Feature> lines) {
    using Whole = Simd<std::int32_t, Bytes>;
    using Real = Simd<float, Bytes>;
    const PairSums<std::int32_t>& sums = sums_of(limb);
    const std::size_t t = first / tile;
    const std::int32_t* singles = sums.singles(limb.channel);
    const std::int32_t* pairs = sums.pairs(limb.channel, t, t * tile) + (first % tile);
    const float step = limb.step;
    float* cells = cells_of(limb);
    const auto put = [&](const typename Whole::Vec& sum) SORTD_INLINE {
      const auto own = __builtin_convertvector(sum, typename Real::Vec) * step;
      if constexpr (IsHighest) {
        Real::store(cells, own);
      } else {
        typename Real::Vec higher;
        Real::load(higher, cells);
        Real::store(cells, higher + own);
      }
      cells += Real::lanes;
    };
    typename Whole::Vec own;
    Whole::load(own, singles + first);
    const typename Whole::Vec rest = sums.total(limb.channel) - own;
    for (const Feature f : lines) {
      typename Whole::Vec both;
      Whole::load(both, pairs + ((f - (t * tile)) * tile));
      const typename Whole::Vec other = singles[f] - both;
      put(rest - other);
      put(other);
      put(own - both);
      put(both);
    }
  }

  /// `all` is the sum of the cells' estimates, which shows whether any was not a number.
  template <class Real> SORTD_INLINE void finish(typename Real::Vec& all) {
    using Vec = typename Real::Vec;
    Vec two = Vec{} + leaves_[2 * stride_];
    Vec three = two;
    Vec four = two;
    for (std::size_t first = 0; first < features_; first += Real::lanes) {
      Vec leaves[2]; // NOLINT(*-avoid-c-arrays): std::array drops attributes.
      Vec stumps[2]; // NOLINT(*-avoid-c-arrays)
      for (const std::size_t side : {0U, 1U}) {
        Real::least_of_each(stumps[side], &across_[((2 * first) + side) * Real::lanes],
                            2 * Real::lanes);
        Real::lower(&stumps_[(side * stride_) + first], stumps[side]);
        Real::load(stumps[side], &stumps_[(side * stride_) + first]);
        Real::load(leaves[side], &leaves_[(side * stride_) + first]);
      }
      all += leaves[0] + leaves[1];
      Real::keep_min(two, leaves[0] + leaves[1]);
      Real::keep_min(three, stumps[0] + leaves[1]);
      Real::keep_min(three, leaves[0] + stumps[1]);
      Real::keep_min(four, stumps[0] + stumps[1]);
    }
    least_ = {Real::least_lane(two), Real::least_lane(three), Real::least_lane(four)};
    for (std::size_t lane = 0; lane < Real::lanes; ++lane) {
      if (!std::isfinite(all[lane])) {
        throw std::domain_error(
            "the objective gave an estimate that is not finite. A leaf without rows must get 0");
      }
    }
  }

  const Estimator* estimator_;
  const Limbs* limbs_;
  Kernel kernel_;
  std::size_t features_;
  std::size_t stride_;
  /// From one statistic to the next in `cells_`.
  std::size_t room_;
  Vector<float> cells_;
  Vector<float> losses_;
  Vector<float> leaves_;
  Vector<float> stumps_;
  /// Where a feature collects its stumps on earlier features, lane by lane.
  Vector<float> across_;
  std::vector<std::int32_t> splits_;
  std::vector<Feature> splitters_;
  std::vector<float> totals_;
  /// The least estimates of two, three and four leaves.
  std::array<float, 3> least_{};
  const LimbSums* sums_ = nullptr;
};

} // namespace sortd::inline v1
