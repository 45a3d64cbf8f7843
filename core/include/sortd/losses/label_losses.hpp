// A label objective's losses, summed by point.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <stdexcept>
#include <vector>

#include "sortd/objective.hpp"
#include "sortd/support/monitor.hpp"
#include "sortd/support/row_groups.hpp"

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

/// Reads a label form's losses a block of rows at a time, since each call may cross modules.
template <class F> class LossReader {
public:
  explicit LossReader(const F& form) : form_(form), labels_(form.width()) {
    if (labels_ == 0) {
      throw std::invalid_argument("the objective needs at least one label");
    }
  }

  /// Visits each row's losses, by label.
  template <class Visit> void for_each(std::span<const Row> rows, const Visit& visit) {
    while (!rows.empty()) {
      const std::size_t count = std::min(rows.size(), block_rows);
      block_.resize(std::max(block_.size(), count * labels_));
      form_.losses(rows.first(count), block_.data());
      for (std::size_t row = 0; row < count; ++row) {
        visit(std::span<const Loss>(block_).subspan(row * labels_, labels_));
      }
      rows = rows.subspan(count);
    }
  }

  /// Adds the rows' losses to `totals`, by label.
  void add(std::span<const Row> rows, std::span<Loss> totals, const Pricing& pricing) {
    for_each(rows, [&](std::span<const Loss> losses) {
      for (std::size_t label = 0; label < losses.size(); ++label) {
        totals[label] = checked(totals[label] + checked(losses[label], pricing), pricing);
      }
    });
  }

  static constexpr std::size_t block_rows = 64;

private:
  F form_;
  std::size_t labels_;
  std::vector<Loss> block_;
};

/// Each label's excess for each point: what the label costs the point beyond its best label.
class LabelLosses {
public:
  template <class F>
  LabelLosses(const F& form, const RowGroups& points, const Pricing& pricing, Monitor& monitor)
      : labels_(form.width()), excess_(&monitor) {
    Pacer pacer(monitor);
    LossReader reader(form);
    excess_.reserve(points.size() * labels_);
    for (std::size_t point = 0; point < points.size(); ++point) {
      excess_.resize(excess_.size() + labels_);
      const auto losses = std::span(excess_).last(labels_);
      // One point may hold most of the rows, so the limits are checked within it too.
      for (std::span<const Row> rows = points.rows(point); !rows.empty();) {
        const std::size_t count = std::min(rows.size(), reader.block_rows);
        pacer.spend(4 * labels_ * count);
        reader.add(rows.first(count), losses, pricing);
        rows = rows.subspan(count);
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
