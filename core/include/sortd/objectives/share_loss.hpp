// Log-loss and the Brier score: a leaf predicts the shares of the classes among its rows.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "sortd/objective.hpp"

namespace sortd::inline v1 {

/// What a class of weight `own` adds to the loss of a leaf in which the others weigh `others`.
struct LogTerm {
  static double of(double own, double others) { return own * std::log1p(others / own); }

  /// A leaf's estimate is `whole` of its weight and of the sum of its classes' `part`s.
  static float part(float own) { return own * quick_log(own); }
  static float whole(float total, float parts) { return part(total) - parts; }
  /// The estimates' error for each unit of weight, if rounding loses that share of each number.
  static double error(double total, double rounding) {
    return 2 * (quick_log_error + (rounding * (1 + std::log1p(total))));
  }
};

struct BrierTerm {
  static double of(double own, double others) { return own * others / (own + others); }

  /// This leaves out the leaf's weight, to which each row adds the same in any leaf.
  static float part(float own) { return own * own; }
  static float whole(float total, float parts) { return -parts / (total + 0x1p-40F); }
  static double error(double /*total*/, double rounding) { return 3 * rounding; }
};

/// The statistics are the weight of each class. The unit is the loss of the lone leaf.
template <class Term> class ShareLoss {
public:
  /// The loss is `ticks` times the sum of the classes' terms.
  ShareLoss(std::vector<std::int64_t> classes, std::vector<std::int64_t> weights, std::size_t count,
            double ticks)
      : classes_(std::move(classes)), weights_(std::move(weights)), count_(count), ticks_(ticks) {
    const auto is_class = [&](std::int64_t own) { return own >= 0 && std::cmp_less(own, count); };
    if (classes_.size() != weights_.size() || !std::ranges::all_of(classes_, is_class)) {
      throw std::invalid_argument("the classes and weights do not match");
    }
    std::vector<std::int64_t> all(count_);
    for (Row row = 0; row < rows(); ++row) {
      add_statistics(row, all);
    }
    unit_ = std::max<Loss>(loss(StatisticsView(all.data(), count_)), 1);
  }

  [[nodiscard]] std::size_t rows() const { return classes_.size(); }
  [[nodiscard]] Loss unit() const { return unit_; }
  [[nodiscard]] std::size_t statistics_count() const { return count_; }

  void add_statistics(Row row, std::span<std::int64_t> sums) const {
    sums[static_cast<std::size_t>(classes_[row])] += weights_[row];
  }

  [[nodiscard]] Leaf leaf(StatisticsView sums) const {
    return {.loss = loss(sums), .label = fingerprint(sums)};
  }

  /// Merging rows never lowers their loss, but rounding may: by half a tick for each class, both
  /// in a part and in the whole.
  [[nodiscard]] Loss lower_bound(StatisticsView sums) const {
    return std::max<Loss>(loss(sums) - static_cast<Loss>(count_) - 1, 0);
  }

  [[nodiscard]] std::size_t estimated_statistics() const { return count_; }

  void estimate(FloatSums sums, std::span<float> losses) const {
    const auto ticks = static_cast<float>(ticks_);
    if (count_ == 2) {
      const float* first = sums[0];
      const float* second = sums[1];
      for (std::size_t i = 0; i < losses.size(); ++i) {
        losses[i] =
            ticks * Term::whole(first[i] + second[i], Term::part(first[i]) + Term::part(second[i]));
      }
      return;
    }
    constexpr std::size_t chunk = 64;
    for (std::size_t start = 0; start < losses.size(); start += chunk) {
      const std::size_t size = std::min(chunk, losses.size() - start);
      std::array<float, chunk> totals{};
      std::array<float, chunk> parts{};
      for (std::size_t k = 0; k < count_; ++k) {
        const float* own = sums[k] + start;
        for (std::size_t i = 0; i < size; ++i) {
          totals[i] += own[i];
          parts[i] += Term::part(own[i]);
        }
      }
      for (std::size_t i = 0; i < size; ++i) {
        losses[start + i] = ticks * Term::whole(totals[i], parts[i]);
      }
    }
  }

  [[nodiscard]] double estimate_error(std::span<const float> sums) const {
    const double total = std::accumulate(sums.begin(), sums.end(), 0.0);
    const auto classes = static_cast<double>(count_);
    const double rounding = FloatSums::error + ((classes + 8) * 0x1p-24);
    // The exact loss rounds each class of each of four leaves to a tick.
    return (ticks_ * total * Term::error(total, rounding)) + (4 * classes);
  }

private:
  /// Each term is rounded by itself, so leaves that differ only in the order of their classes tie.
  [[nodiscard]] Loss loss(StatisticsView sums) const {
    std::int64_t total = 0;
    for (std::size_t k = 0; k < sums.size(); ++k) {
      total += sums[k];
    }
    Loss loss = 0;
    for (std::size_t k = 0; k < sums.size(); ++k) {
      if (const std::int64_t own = sums[k]; own != 0 && own != total) {
        const auto others = static_cast<double>(total - own);
        loss += nearest_loss(ticks_ * Term::of(static_cast<double>(own), others));
      }
    }
    return loss;
  }

  /// The search only asks whether two labels are equal, so 53 bits of a hash stand for the shares.
  static double fingerprint(StatisticsView sums) {
    std::int64_t divisor = 0;
    for (std::size_t k = 0; k < sums.size(); ++k) {
      divisor = std::gcd(divisor, sums[k]);
    }
    std::uint64_t hash = 0;
    for (std::size_t k = 0; k < sums.size(); ++k) {
      hash += static_cast<std::uint64_t>(sums[k] / std::max<std::int64_t>(divisor, 1)) + 1;
      for (int round = 0; round < 2; ++round) {
        hash = (hash ^ (hash >> 31U)) * 0x9e3779b97f4a7c15U;
      }
    }
    return static_cast<double>(hash >> 11U);
  }

  std::vector<std::int64_t> classes_;
  std::vector<std::int64_t> weights_;
  std::size_t count_;
  double ticks_;
  Loss unit_ = 1;
};

using LogLoss = ShareLoss<LogTerm>;
using BrierScore = ShareLoss<BrierTerm>;

} // namespace sortd::inline v1
