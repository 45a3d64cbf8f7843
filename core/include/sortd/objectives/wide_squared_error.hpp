// Squared error for weights and targets whose range is too wide for 64-bit sums.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <utility>
#include <vector>

#include "sortd/objective.hpp"

namespace sortd::inline v1 {

/// A light row far from the mean can hold much of the error, so its weight needs many bits. A sum
/// is spread over words that are added apart, each `bits` finer than the one before.
class WideSquaredError {
public:
  /// Three words of weight, two of weight * target, and one of weight * target^2.
  using Statistics = std::array<std::int64_t, 6>;

  /// A row's real target is `centre + deviation * targets[row]`. The weights add up to 1, and so
  /// do the weighted squares of `targets`.
  WideSquaredError(std::vector<double> targets, std::vector<double> weights, double centre,
                   double deviation, int bits)
      : targets_(std::move(targets)), weights_(std::move(weights)), centre_(centre),
        deviation_(deviation), word_(std::ldexp(1.0, bits)), per_word_(1 / word_) {
    if (targets_.size() != weights_.size() || targets_.empty()) {
      throw std::invalid_argument("the targets and weights do not match");
    }
    Statistics all{};
    for (Row row = 0; row < rows(); ++row) {
      std::ranges::transform(all, statistics(row), all.begin(), std::plus{});
    }
    unit_ = std::max<Loss>(leaf(all).loss, 1);
  }

  [[nodiscard]] std::size_t rows() const { return targets_.size(); }
  [[nodiscard]] Loss unit() const { return unit_; }

  // Weights and squares round up and sums towards 0, so that no rows have a negative error.
  [[nodiscard]] Statistics statistics(Row row) const {
    Statistics own{};
    double rest = weights_[row] * one;
    own[0] = take_word(rest);
    own[1] = take_word(rest);
    own[2] = static_cast<std::int64_t>(std::ceil(rest));
    rest = weight_of(own) * targets_[row];
    own[5] = static_cast<std::int64_t>(std::ceil(rest * targets_[row]));
    own[3] = take_word(rest);
    own[4] = take_word(rest);
    return own;
  }

  [[nodiscard]] Leaf leaf(const Statistics& sums) const {
    const double sum = static_cast<double>(sums[3]) + (static_cast<double>(sums[4]) * per_word_);
    const double mean = sum / weight_of(sums);
    const double loss = (static_cast<double>(sums[5]) - (mean * sum)) * (ticks / one);
    return {.loss = nearest_loss(loss), .label = label(mean)};
  }

  /// Merging rows never lowers their error, but rounding may, by under a tick for each part.
  [[nodiscard]] Loss lower_bound(const Statistics& sums) const {
    return std::max<Loss>(leaf(sums).loss - 2, 0);
  }

private:
  static constexpr double one = 0x1p60;
  static constexpr double ticks = 0x1p44;
  static constexpr double label_step = 0x1p-40;
  static constexpr std::uint64_t exponent_mask = std::uint64_t{0x7FF} << 52U;

  /// Returns the whole part, and leaves the fraction in the units of the next word.
  std::int64_t take_word(double& rest) const {
    const double whole = std::trunc(rest);
    rest = (rest - whole) * word_;
    return static_cast<std::int64_t>(whole);
  }

  [[nodiscard]] double weight_of(const Statistics& sums) const {
    const double rest = static_cast<double>(sums[1]) + (static_cast<double>(sums[2]) * per_word_);
    return static_cast<double>(sums[0]) + (rest * per_word_);
  }

  // Equal means must give equal labels, so the last bits, which hold our errors, are dropped.
  [[nodiscard]] double label(double mean) const {
    const double size = std::max(std::abs(mean), 1.0) * deviation_;
    const auto leading = std::bit_cast<double>(std::bit_cast<std::uint64_t>(size) & exponent_mask);
    const double step = leading * label_step;
    return std::rint((centre_ + (mean * deviation_)) / step) * step;
  }

  std::vector<double> targets_;
  std::vector<double> weights_;
  double centre_;
  double deviation_;
  double word_;
  double per_word_;
  Loss unit_ = 1;
};

} // namespace sortd::inline v1
