// A given loss for each row and label.
#pragma once

#include <cstddef>
#include <stdexcept>
#include <utility>
#include <vector>

#include "sortd/objective.hpp"

namespace sortd::inline v1 {

class LossTable {
public:
  /// `losses` is row-major: [row][label].
  LossTable(std::vector<Loss> losses, std::size_t labels, Loss unit)
      : losses_(std::move(losses)), labels_(labels), unit_(unit) {
    if (labels_ == 0 || losses_.size() % labels_ != 0) {
      throw std::invalid_argument("the losses and the labels do not match");
    }
  }

  [[nodiscard]] std::size_t rows() const { return losses_.size() / labels_; }
  [[nodiscard]] Loss unit() const { return unit_; }
  [[nodiscard]] std::size_t labels() const { return labels_; }
  [[nodiscard]] Loss loss(Row row, std::size_t label) const {
    return losses_[(row * labels_) + label];
  }

private:
  std::vector<Loss> losses_;
  std::size_t labels_;
  Loss unit_;
};

} // namespace sortd::inline v1
