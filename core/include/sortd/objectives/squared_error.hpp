// Weighted squared error, as a share of that of the lone leaf.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <utility>
#include <vector>

#include "sortd/objective.hpp"
#include "sortd/support/ratio.hpp"

namespace sortd::inline v1 {

class SquaredError {
public:
  /// Sums of weight, weight * target and weight * target^2, each in fixed point.
  using Statistics = std::array<std::int64_t, 3>;

  /// A row's real target is `(origin + targets[row]) / divisor`. `targets` are whole numbers
  /// with a weighted mean near 0. The loss is `ticks` times the squared error in those numbers.
  SquaredError(std::vector<double> targets, std::vector<std::int64_t> weights, double origin,
               double divisor, double ticks)
      : targets_(std::move(targets)), weights_(std::move(weights)), origin_(origin),
        divisor_(divisor) {
    if (targets_.size() != weights_.size() || targets_.empty()) {
      throw std::invalid_argument("the targets and weights do not match");
    }
    double sizes = 1;
    double squares = 1;
    for (std::size_t row = 0; row < rows(); ++row) {
      sizes += static_cast<double>(weights_[row]) * std::abs(targets_[row]);
      squares += static_cast<double>(weights_[row]) * targets_[row] * targets_[row];
    }
    // Powers of two keep whole numbers whole, and fill 61 bits.
    sum_scale_ = std::ldexp(1.0, 60 - std::ilogb(sizes));
    square_scale_ = std::ldexp(1.0, 60 - std::ilogb(squares));
    square_ticks_ = ticks / square_scale_;
    sum_ticks_ = ticks / (sum_scale_ * sum_scale_);
    slack_ = 2 + static_cast<Loss>(static_cast<double>(rows()) * square_ticks_);
    Statistics all{};
    for (Row row = 0; row < rows(); ++row) {
      std::ranges::transform(all, statistics(row), all.begin(), std::plus{});
    }
    unit_ = std::max<Loss>(leaf(all).loss, 1);
  }

  [[nodiscard]] std::size_t rows() const { return targets_.size(); }
  [[nodiscard]] Loss unit() const { return unit_; }

  [[nodiscard]] Statistics statistics(Row row) const {
    const double weighted = static_cast<double>(weights_[row]) * targets_[row];
    return {weights_[row], static_cast<std::int64_t>(weighted * sum_scale_),
            static_cast<std::int64_t>(weighted * targets_[row] * square_scale_)};
  }

  [[nodiscard]] Leaf leaf(const Statistics& sums) const {
    const auto sum = static_cast<double>(sums[1]);
    const double mean = sum / static_cast<double>(sums[0]);
    const double loss = (static_cast<double>(sums[2]) * square_ticks_) - (mean * sum * sum_ticks_);
    return {.loss = nearest_loss(loss), .label = label(sums)};
  }

  /// Merging rows never lowers their error, but rounding may: by under a tick for each part, and
  /// by what truncating the squares has taken from other parts, whose error it made negative.
  [[nodiscard]] Loss lower_bound(const Statistics& sums) const {
    return std::max<Loss>(leaf(sums).loss - slack_, 0);
  }

private:
  // Equal means must give equal labels, or a trivial extension would go unnoticed. So the mean is
  // rounded to the targets' grid, which the caller makes fine and whose steps hide our errors.
  [[nodiscard]] double label(const Statistics& sums) const {
    return (origin_ + std::rint(ratio(sums[1], sums[0]) / sum_scale_)) / divisor_;
  }

  std::vector<double> targets_;
  std::vector<std::int64_t> weights_;
  double origin_;
  double divisor_;
  double sum_scale_ = 1;
  double square_scale_ = 1;
  double sum_ticks_ = 1;
  double square_ticks_ = 1;
  Loss slack_ = 0;
  Loss unit_ = 1;
};

} // namespace sortd::inline v1
