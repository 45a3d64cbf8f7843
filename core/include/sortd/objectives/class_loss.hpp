// Weighted misclassification, with a price for each pair of true and predicted class.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <utility>
#include <vector>

#include "sortd/objective.hpp"

namespace sortd::inline v1 {

class ClassLoss {
public:
  /// `prices` is a square matrix, row-major: [true class][predicted class].
  ClassLoss(std::vector<std::int64_t> classes, std::vector<std::int64_t> weights,
            std::vector<double> prices, Loss unit)
      : classes_(std::move(classes)), weights_(std::move(weights)), prices_(std::move(prices)),
        labels_(static_cast<std::size_t>(std::lround(std::sqrt(prices_.size())))), unit_(unit) {
    const auto is_known = [&](std::int64_t c) { return c >= 0 && std::cmp_less(c, labels_); };
    if (labels_ * labels_ != prices_.size() || classes_.size() != weights_.size() ||
        !std::ranges::all_of(classes_, is_known)) {
      throw std::invalid_argument("the classes, weights and prices do not match");
    }
  }

  [[nodiscard]] std::size_t rows() const { return classes_.size(); }
  [[nodiscard]] Loss unit() const { return unit_; }
  [[nodiscard]] std::size_t labels() const { return labels_; }

  [[nodiscard]] Loss loss(Row row, std::size_t label) const {
    const double price = prices_[(static_cast<std::size_t>(classes_[row]) * labels_) + label];
    return nearest_loss(price * static_cast<double>(weights_[row]));
  }

private:
  std::vector<std::int64_t> classes_;
  std::vector<std::int64_t> weights_;
  std::vector<double> prices_;
  std::size_t labels_;
  Loss unit_;
};

} // namespace sortd::inline v1
