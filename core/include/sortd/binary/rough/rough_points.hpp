// Squared error's statistics in 32 bits, and the most that the rounding can hide.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>

#include "sortd/binary/scoring/point_values.hpp"
#include "sortd/losses/squared_targets.hpp"

namespace sortd::inline v1 {

/// Each point stands for its rows' mean. The error within a point is the floor, and is left out.
class RoughPoints {
public:
  /// The channels of `targets`.
  static constexpr std::size_t sums = 0;
  static constexpr std::size_t squares = 1;

  static bool can_hold(const SquaredTargets& exact) {
    const auto is_positive = [](double weight) { return weight >= 1; };
    return !exact.weights.empty() && std::ranges::all_of(exact.weights, is_positive) &&
           std::reduce(exact.weights.begin(), exact.weights.end()) < most;
  }

  RoughPoints(const SquaredTargets& exact, const Points& points, Monitor& monitor)
      : weights_(points, 1, monitor), targets_(points, 2, monitor) {
    Pacer pacer(monitor);
    double size = 1;
    for (std::size_t row = 0; row < exact.targets.size(); ++row) {
      size += exact.weights[row] * std::abs(exact.targets[row]);
    }
    const double step = size / most;
    double all_squares = 1;
    double drift = 0;
    for (std::size_t point = 0; point < points.size(); ++point) {
      pacer.spend(8 + points.rows(point).size());
      double weight = 0;
      double sum = 0;
      for (const Row row : points.rows(point)) {
        weight += exact.weights[row];
        sum += exact.weights[row] * exact.targets[row] / step;
      }
      weights_.add_point()[0] = static_cast<std::int32_t>(weight);
      targets_.add_point()[sums] = static_cast<std::int32_t>(sum);
      all_squares += square_of(point);
      drift += 1 / weight;
    }
    square_step_ = all_squares / most;
    for (std::size_t point = 0; point < points.size(); ++point) {
      targets_.values[(2 * point) + squares] =
          static_cast<std::int32_t>(square_of(point) / square_step_);
    }
    weights_.find_light(pacer);
    ticks_ = exact.ticks * step * step;
    // Each sum is off by under a step, so the means move by a weighted norm of under sqrt(drift),
    // and so does the root of any tree's error. Floats lose 2^-24 at each of a few operations.
    const double hidden = (2.1 * std::sqrt(drift * all_squares)) + (2e-6 * all_squares);
    slack_ = (hidden * ticks_) + static_cast<double>(exact.tolerance + 1);
  }

  [[nodiscard]] const PointValues<std::int32_t>& weights() const { return weights_; }
  [[nodiscard]] const PointValues<std::int32_t>& targets() const { return targets_; }

  /// A lower bound on a few leaves' loss, from the sums of their squares and `RoughScan` terms.
  [[nodiscard]] Loss loss(std::int32_t square_sum, double terms) const {
    return lowered(((square_sum * square_step_) + terms) * ticks_);
  }

  /// The same, from such a bound on the lone leaf and the decrease in terms from splitting it.
  [[nodiscard]] Loss loss_after(Loss leaf, double decrease) const {
    return lowered(static_cast<double>(leaf) - (decrease * ticks_));
  }

private:
  static constexpr double most = 1U << 30U;

  [[nodiscard]] double square_of(std::size_t point) const {
    const double sum = targets_.values[(2 * point) + sums];
    return sum * sum / weights_.values[point];
  }

  [[nodiscard]] Loss lowered(double loss) const {
    return static_cast<Loss>(std::max(loss - slack_, 0.0));
  }

  PointValues<std::int32_t> weights_;
  PointValues<std::int32_t> targets_;
  double square_step_ = 1;
  /// The loss of a squared step.
  double ticks_ = 0;
  double slack_ = 0;
};

} // namespace sortd::inline v1
