// A label objective as gains: what each label saves a point against its worst.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "sortd/scoring/label_losses.hpp"
#include "sortd/support/ranked_points.hpp"

namespace sortd::inline v1 {

/// Above the floor, a leaf's loss is its points' swing less the gain of its label. Most points gain
/// from one label alone, so a pass over them need not look at every label.
class LabelGains {
public:
  struct Gain {
    Loss amount;
    std::size_t label;
  };

  LabelGains(const LabelLosses& losses, std::size_t points, Monitor& monitor)
      : labels_(losses.labels()), floor_(losses.floor()), total_swing_(losses.total_swing()),
        swings_(&monitor), starts_(1, 0, &monitor), gains_(&monitor), differences_(&monitor) {
    Pacer pacer(monitor);
    swings_.reserve(points);
    starts_.reserve(points + 1);
    gains_.reserve(points);
    for (std::size_t point = 0; point < points; ++point) {
      pacer.spend(4 * labels_);
      const auto excess = losses.excess(point);
      swings_.push_back(std::ranges::max(excess));
      for (std::size_t label = 0; label < labels_; ++label) {
        if (excess[label] < swings_.back()) {
          gains_.push_back({swings_.back() - excess[label], label});
        }
      }
      are_single_ = are_single_ && gains_.size() <= starts_.back() + 1;
      starts_.push_back(gains_.size());
      if (labels_ == 2) {
        differences_.push_back(excess[1] - excess[0]);
      }
    }
  }

  [[nodiscard]] std::size_t labels() const { return labels_; }
  /// Whether no point gains from more than one label.
  [[nodiscard]] bool are_single() const { return are_single_; }
  [[nodiscard]] std::size_t count() const { return gains_.size(); }
  [[nodiscard]] Loss floor() const { return floor_; }
  [[nodiscard]] Loss total_swing() const { return total_swing_; }
  [[nodiscard]] std::span<const Loss> swings() const { return swings_; }
  [[nodiscard]] std::span<const Gain> of(Point point) const {
    return {gains_.data() + starts_[point], gains_.data() + starts_[point + 1]};
  }
  /// With two labels: by point, the loss of the second less that of the first.
  [[nodiscard]] std::span<const Loss> differences() const { return differences_; }

private:
  std::size_t labels_;
  Loss floor_;
  Loss total_swing_;
  bool are_single_ = true;
  Vector<Loss> swings_;
  Vector<std::size_t> starts_;
  Vector<Gain> gains_;
  Vector<Loss> differences_;
};

} // namespace sortd::inline v1
