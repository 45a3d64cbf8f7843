// A label objective's losses, summed by point.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "sortd/objective.hpp"
#include "sortd/support/monitor.hpp"
#include "sortd/support/points.hpp"

namespace sortd::inline v1 {

/// The first label of least loss, and the next that ties with it.
template <class LossOf> Leaf best_label(std::size_t labels, const LossOf& loss_of) {
  Leaf best{.loss = loss_of(0)};
  for (std::size_t label = 1; label < labels; ++label) {
    const Loss loss = loss_of(label);
    if (loss < best.loss) {
      best = {.loss = loss, .label = static_cast<double>(label)};
    } else if (loss == best.loss && !best.tied_label) {
      best.tied_label = static_cast<double>(label);
    }
  }
  return best;
}

/// What each label costs each point beyond that point's best label.
class LabelLosses {
public:
  template <ScoresLabels T>
  LabelLosses(const T& objective, const Points& points, const Pricing& pricing, Monitor& monitor)
      : labels_(objective.labels()), excess_(&monitor) {
    Pacer pacer(monitor);
    excess_.reserve(points.size() * labels_);
    for (std::size_t point = 0; point < points.size(); ++point) {
      excess_.resize(excess_.size() + labels_);
      const auto losses = std::span(excess_).last(labels_);
      for (const Row row : points.rows(point)) {
        pacer.spend(4 * labels_);
        for (std::size_t label = 0; label < labels_; ++label) {
          losses[label] =
              checked(losses[label] + checked(objective.loss(row, label), pricing), pricing);
        }
      }
      const auto [least, most] = std::ranges::minmax(losses);
      for (Loss& loss : losses) {
        loss -= least;
      }
      floor_ = checked(floor_ + least, pricing);
      total_swing_ = checked(total_swing_ + most - least, pricing);
    }
  }

  [[nodiscard]] std::size_t labels() const { return labels_; }
  [[nodiscard]] std::span<const Loss> excess(std::size_t point) const {
    return std::span(excess_).subspan(point * labels_, labels_);
  }
  [[nodiscard]] Loss floor() const { return floor_; }
  /// A point's swing is its largest excess. No sum of excesses is above the total swing.
  [[nodiscard]] Loss total_swing() const { return total_swing_; }

private:
  std::size_t labels_;
  Vector<Loss> excess_;
  Loss floor_ = 0;
  Loss total_swing_ = 0;
};

} // namespace sortd::inline v1
