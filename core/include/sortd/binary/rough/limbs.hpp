// An objective's statistics in 32 bits. One that needs more is split into several limbs.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "sortd/binary/scoring/point_values.hpp"

namespace sortd::inline v1 {

/// A statistic is the sum of its limbs times their steps. Limbs are added until each point's own
/// value is met within 2^-23, so a sum is as precise over a few small points as over all.
class Limbs {
public:
  struct Limb {
    std::size_t statistic;
    float step;
    /// Whole statistics are often small counts, which suit a `LightBlock`, so they have a group
    /// of their own.
    std::size_t group;
    std::size_t channel;
  };
  static constexpr std::size_t groups = 2;

  /// Takes the first `count` statistics of a statistics form.
  template <class F>
  Limbs(const F& form, std::size_t count, const Points& points, Monitor& monitor) {
    Pacer pacer(monitor);
    const std::size_t size = points.size();
    Vector<std::int64_t> exact(count * size, &monitor);
    std::vector<std::int64_t> sums(form.width());
    for (std::size_t point = 0; point < size; ++point) {
      pacer.spend(4 * sums.size() * points.rows(point).size());
      form.sum(points.rows(point), sums.data());
      for (std::size_t statistic = 0; statistic < count; ++statistic) {
        exact[(statistic * size) + point] = sums[statistic];
      }
    }
    has_signs_ = std::ranges::min(exact) < 0;
    Vector<std::int32_t> by_limb(&monitor);
    for (std::size_t statistic = 0; statistic < count; ++statistic) {
      split(statistic, std::span(exact).subspan(statistic * size, size), by_limb, pacer);
    }
    gather(by_limb, points, monitor, pacer);
  }

  /// By statistic, the highest limb first.
  [[nodiscard]] std::span<const Limb> all() const { return limbs_; }
  /// Whether any value is negative, so that a sum of 0 may have parts that are not.
  [[nodiscard]] bool has_signs() const { return has_signs_; }
  [[nodiscard]] const PointValues<std::int32_t>& values(std::size_t group) const {
    return values_[group];
  }

private:
  static constexpr double most = 1U << 30U;

  void split(std::size_t statistic, std::span<const std::int64_t> exact,
             Vector<std::int32_t>& by_limb, Pacer& pacer) {
    Vector<std::int64_t> rest(exact.begin(), exact.end(), by_limb.get_allocator());
    for (bool is_met = false, is_first = true; !is_met; is_first = false) {
      pacer.spend(16 * rest.size());
      double total = 0;
      std::int64_t divisor = 0;
      for (const std::int64_t own : rest) {
        total += std::abs(static_cast<double>(own));
        divisor = std::gcd(divisor, own);
      }
      const std::int64_t step = std::max(divisor, static_cast<std::int64_t>(total / most) + 1);
      const std::size_t group = is_first && step == divisor ? 0 : 1;
      limbs_.push_back({statistic, static_cast<float>(step), group, widths_[group]++});
      is_met = true;
      for (std::size_t point = 0; point < rest.size(); ++point) {
        by_limb.push_back(static_cast<std::int32_t>(rest[point] / step));
        rest[point] %= step;
        is_met = is_met && std::abs(rest[point]) <= std::abs(exact[point]) >> 23;
      }
    }
  }

  void gather(std::span<const std::int32_t> by_limb, const Points& points, Monitor& monitor,
              Pacer& pacer) {
    for (const std::size_t width : widths_) {
      values_.emplace_back(points, width, monitor);
    }
    for (std::size_t point = 0; point < points.size(); ++point) {
      pacer.spend(4 * limbs_.size());
      const std::array own{values_[0].add_point(), values_[1].add_point()};
      for (std::size_t i = 0; i < limbs_.size(); ++i) {
        own[limbs_[i].group][limbs_[i].channel] = by_limb[(i * points.size()) + point];
      }
    }
    if (widths_[0] > 0) {
      values_[0].find_light(pacer);
    }
  }

  bool has_signs_ = false;
  std::vector<Limb> limbs_;
  std::array<std::size_t, groups> widths_{};
  std::vector<PointValues<std::int32_t>> values_;
};

} // namespace sortd::inline v1
