// Sums of small whole numbers over sets of points, 64 points at a time.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "sortd/support/bits.hpp"
#include "sortd/support/kernel.hpp"

namespace sortd::inline v1 {

/// For each item of the points' vectors and each of its binary digits, the points that have a 1.
class BitPlanes {
public:
  /// Nothing unless the numbers are whole and small, as counts of rows are. Floats add those
  /// exactly, so both ways give the same sums.
  static std::optional<BitPlanes> of(std::span<const double> by_point, std::size_t width) {
    const auto is_small = [](double x) { return x >= 0 && x < too_large && std::floor(x) == x; };
    if (!std::ranges::all_of(by_point, is_small)) {
      return std::nullopt;
    }
    return BitPlanes(by_point, width);
  }

  /// Adds the vectors of some points to `sums`.
  void add(Bits points, std::span<double> sums) const {
    run_kernel<32>(kernel_, [&](auto) SORTD_INLINE {
      for (const Plane& plane : planes_) {
        int count = 0;
        for (std::size_t w = 0; w < points.size(); ++w) {
          count += std::popcount(points[w] & plane.points[w]);
        }
        sums[plane.item] += plane.value * count;
      }
    });
  }

private:
  /// With more digits, adding the points one by one is as quick.
  static constexpr std::size_t most_digits = 12;
  static constexpr double too_large = 1U << most_digits;

  struct Plane {
    std::vector<Word> points;
    std::size_t item;
    double value;
  };

  BitPlanes(std::span<const double> by_point, std::size_t width) {
    const std::size_t count = by_point.size() / width;
    for (std::size_t item = 0; item < width; ++item) {
      std::vector<std::vector<Word>> digits(most_digits);
      for (std::size_t point = 0; point < count; ++point) {
        const auto number = static_cast<Word>(by_point[(point * width) + item]);
        for_each_bit(number, 0, [&](std::size_t digit) {
          digits[digit].resize(ceil_div(count, word_bits));
          set_bit(digits[digit], point);
        });
      }
      for (std::size_t digit = 0; digit < most_digits; ++digit) {
        if (!digits[digit].empty()) {
          planes_.push_back({std::move(digits[digit]), item, static_cast<double>(1U << digit)});
        }
      }
    }
  }

  std::vector<Plane> planes_;
  Kernel kernel_ = choose_kernel("");
};

} // namespace sortd::inline v1
