// The subset scanner for squared error. It works in floating point, and so only gives bounds: the
// objective itself prices every tree that the bounds do not rule out.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "sortd/cuts/scoring/cut_scorer.hpp"
#include "sortd/cuts/scoring/lanes.hpp"
#include "sortd/losses/squared_targets.hpp"

namespace sortd::inline v1 {

/// Each point's weight, sum and square, scaled so that the total weight and error are about 1.
class SquaredSums {
public:
  struct Sums {
    double weight = 0;
    double sum = 0;
  };

  SquaredSums(const SquaredTargets& given, const RowGroups& points, Monitor& monitor)
      : sums_(points.size(), &monitor), squares_(points.size(), &monitor), swings_(&monitor) {
    double weight = 0;
    double squares = 1;
    for (std::size_t row = 0; row < given.targets.size(); ++row) {
      weight += given.weights[row];
      squares += given.weights[row] * given.targets[row] * given.targets[row];
    }
    // A power of two keeps sums of weights exact.
    lightest_ = std::ldexp(1.0, -std::ilogb(weight));
    const double shrink = 1 / std::sqrt(squares * lightest_);
    ticks_ = given.ticks * squares;
    const auto [least, most] = std::ranges::minmax(given.targets);
    double total_swing = 0;
    for (std::size_t point = 0; point < points.size(); ++point) {
      double swing = 1;
      for (const Row row : points.rows(point)) {
        const double target = given.targets[row];
        const double share = given.weights[row] * lightest_;
        sums_[point].weight += share;
        sums_[point].sum += share * target * shrink;
        squares_[point] += share * target * shrink * target * shrink;
        // No leaf predicts a value outside the range of the targets.
        const double furthest = std::max(target - least, most - target);
        swing += given.weights[row] * furthest * furthest * given.ticks * (1 + 1e-9);
      }
      total_swing += swing;
      swings_.push_back(static_cast<Loss>(std::min(swing, static_cast<double>(limitless))));
    }
    if (total_swing >= static_cast<double>(limitless)) {
      swings_.clear();
    }
    // Each sum is off by a rounding for each point, and a mean magnifies that by the range.
    const double range = (most - least) * shrink;
    const double drift = static_cast<double>(points.row_count()) * 0x1p-48 * (1 + range);
    tolerance_ = given.tolerance + static_cast<Loss>(std::min(drift, 1.0) * ticks_) + 1;
  }

  [[nodiscard]] const Sums* sums() const { return sums_.data(); }
  [[nodiscard]] double square(std::size_t point) const { return squares_[point]; }
  [[nodiscard]] double lightest() const { return lightest_; }
  [[nodiscard]] std::span<const Loss> swings() const { return swings_; }
  [[nodiscard]] Loss tolerance() const { return tolerance_; }

  /// A lower bound on the loss that stands for this error, whatever the rounding.
  [[nodiscard]] Loss at_most(double error) const {
    return std::max<Loss>(static_cast<Loss>(error * ticks_) - tolerance_, 0);
  }

private:
  Vector<Sums> sums_;
  Vector<double> squares_;
  Vector<Loss> swings_;
  double lightest_;
  double ticks_;
  Loss tolerance_;
};

/// If the low side has weight `w` of `W`, and its targets add up to `d` above the mean's share, the
/// cut takes `W d^2 / (w (W - w))` off the error.
class SquaredScanner final : public SubsetScanner {
public:
  SquaredScanner(const SquaredSums& sums, Kernel kernel) : sums_(&sums), kernel_(kernel) {}

  [[nodiscard]] std::size_t subsets() const override { return count; }

  void start(Bits points, const std::uint32_t* members, Losses& leaves) override {
    members_ = members;
    run_kernel(kernel_, [&](auto bytes) SORTD_INLINE {
      Lanes<double, count, bytes> weight;
      Lanes<double, count, bytes> sum;
      Lanes<double, count, bytes> squares;
      for_each_bit(points, [&](std::size_t point) SORTD_INLINE {
        weight.add(sums_->sums()[point].weight, members[point]);
        sum.add(sums_->sums()[point].sum, members[point]);
        squares.add(sums_->square(point), members[point]);
      });
      weight.store(weights_.data());
      sum.store(means_.data());
      squares.store(errors_.data());
    });
    for (std::size_t i = 0; i < count; ++i) {
      means_[i] /= std::max(weights_[i], sums_->lightest());
      errors_[i] -= means_[i] * means_[i] * weights_[i];
      leaves[i] = sums_->at_most(errors_[i]);
    }
  }

  void scan(const Order& order, Stretches stretches, Losses& stumps) override {
    Ratios ratios{};
    run_kernel(kernel_,
               [&](auto bytes) SORTD_INLINE { best_ratios<bytes>(order, stretches, ratios); });
    for (std::size_t i = 0; i < count; ++i) {
      stumps[i] = sums_->at_most(errors_[i] - (ratios[i] * weights_[i] * (1 + float_error)));
    }
  }

private:
  static constexpr std::size_t count = 16;
  using Ratios = std::array<float, count>;
  /// Floats divide three times as fast, and each ratio takes only a few roundings.
  static constexpr double float_error = 0x1p-21;

  template <std::size_t Bytes>
  SORTD_INLINE void best_ratios(const Order& order, Stretches stretches, Ratios& out) const {
    using Doubles = Lanes<double, count, Bytes>;
    using Floats = Lanes<float, count, Bytes / 2>;
    using Narrow = typename Floats::Vec;
    Doubles total;
    Doubles mean;
    total.load(weights_.data());
    mean.load(means_.data());
    Doubles weight;
    Doubles sum;
    Floats best;
    // Stands in for the 0 of an empty side. Two sides that have points give no less.
    const Narrow least = static_cast<float>(sums_->lightest() * sums_->lightest()) - Narrow{};
    const auto cut = [&]() SORTD_INLINE {
      Doubles::each([&](std::size_t i) SORTD_INLINE {
        const auto above =
            __builtin_convertvector(sum.part[i] - (weight.part[i] * mean.part[i]), Narrow);
        auto product =
            __builtin_convertvector(weight.part[i] * (total.part[i] - weight.part[i]), Narrow);
        Floats::S::keep_max(product, least);
        Floats::S::keep_max(best.part[i], above * above / product);
      });
    };
    const SquaredSums::Sums* sums = sums_->sums();
    const std::uint32_t* members = members_;
    for (std::size_t begin = 0; const auto [end, open] : stretches) {
      best = {};
      for (const std::uint32_t item : order.items.first(end).subspan(std::exchange(begin, end))) {
        if (Order::starts_value(item)) {
          cut();
        }
        const Point point = Order::point_of(item);
        weight.add(sums[point].weight, members[point]);
        sum.add(sums[point].sum, members[point]);
      }
      Ratios own;
      best.store(own.data());
      for (std::size_t i = 0; i < count; ++i) {
        out[i] = std::max(out[i], ((open >> i) & 1U) != 0 ? own[i] : 0);
      }
    }
  }

  const SquaredSums* sums_;
  Kernel kernel_;
  const std::uint32_t* members_ = nullptr;
  std::array<double, count> weights_{};
  std::array<double, count> means_{};
  std::array<double, count> errors_{};
};

} // namespace sortd::inline v1
