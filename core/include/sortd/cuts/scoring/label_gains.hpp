// A label objective as gains. A label's gain is what it saves a point against its worst label.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <utility>

#include "sortd/losses/label_losses.hpp"
#include "sortd/support/kernel.hpp"

namespace sortd::inline v1 {

/// Above the floor, a leaf's loss is its points' swing less the gain of its label. Most points gain
/// from one label alone, so a pass over them need not look at every label.
class LabelGains {
public:
  /// With a `shift`, each excess loses that many of its lowest bits.
  LabelGains(const LabelLosses& losses, std::size_t points, Monitor& monitor, int shift = 0)
      : labels_(losses.labels()), floor_(losses.floor()), swings_(points, &monitor),
        gains_(points, &monitor), differences_(labels_ == 2 ? points : 0, &monitor),
        small_differences_(&monitor) {
    Pacer pacer(monitor);
    for (std::size_t point = 0; point < points; ++point) {
      pacer.spend(4 * labels_);
      const auto excess = losses.excess(point);
      swings_[point] = std::ranges::max(excess) >> shift;
      total_swing_ += swings_[point];
      for (std::uint32_t label = 0; label < labels_; ++label) {
        add_gain(point, swings_[point] - (excess[label] >> shift), label);
      }
      if (labels_ == 2) {
        differences_[point] = (excess[1] >> shift) - (excess[0] >> shift);
      }
    }
    if (std::in_range<std::int32_t>(total_swing_) &&
        std::in_range<std::int8_t>(std::ranges::max(swings_))) {
      small_differences_.assign(differences_.begin(), differences_.end());
    }
  }

  [[nodiscard]] std::size_t labels() const { return labels_; }
  /// Whether no point gains from more than one label.
  [[nodiscard]] bool are_single() const { return gains_.size() == swings_.size(); }
  [[nodiscard]] std::size_t count() const { return gains_.size(); }
  [[nodiscard]] Loss floor() const { return floor_; }
  [[nodiscard]] Loss total_swing() const { return total_swing_; }
  [[nodiscard]] std::span<const Loss> swings() const { return swings_; }

  /// Gives a function that visits the amount and label of each of a point's gains. There is always
  /// one, which may be 0.
  [[nodiscard]] auto reader() const {
    return [gains = gains_.data()](std::size_t place, const auto& visit) SORTD_INLINE {
      do { // NOLINT(*-avoid-do-while)
        visit(gains[place].amount, std::size_t{gains[place].label});
        place = gains[place].next;
      } while (place != 0);
    };
  }

  /// With two labels: by point, the loss of the second less that of the first.
  [[nodiscard]] std::span<const Loss> differences() const { return differences_; }
  /// The same if each fits a byte and their sum 32 bits. A million of these stay in the cache.
  [[nodiscard]] std::span<const std::int8_t> small_differences() const {
    return small_differences_;
  }

private:
  /// A point's first gain has the point's own place, and any others are chained to it.
  struct Gain {
    Loss amount = 0;
    std::uint32_t label = 0;
    std::uint32_t next = 0;
  };

  void add_gain(std::size_t point, Loss amount, std::uint32_t label) {
    if (amount == 0) {
      return;
    }
    if (!std::in_range<std::uint32_t>(gains_.size())) {
      throw std::length_error("there are too many rows for so many labels");
    }
    std::uint32_t next = 0;
    if (const Gain earlier = gains_[point]; earlier.amount != 0) {
      next = static_cast<std::uint32_t>(gains_.size());
      gains_.push_back(earlier);
    }
    gains_[point] = {amount, label, next};
  }

  std::size_t labels_;
  Loss floor_;
  Loss total_swing_ = 0;
  Vector<Loss> swings_;
  Vector<Gain> gains_;
  Vector<Loss> differences_;
  Vector<std::int8_t> small_differences_;
};

} // namespace sortd::inline v1
