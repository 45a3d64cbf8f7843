// Cuts for objectives in which each row pays a fixed loss for each label.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include "sortd/cuts/label_grid.hpp"
#include "sortd/cuts/label_scanners.hpp"

namespace sortd::inline v1 {

class LabelCutScorer final : public CutScorer {
public:
  LabelCutScorer(const LabelGains& gains, Pacer& pacer)
      : gains_(&gains), pacer_(&pacer), totals_(gains.labels()) {}

  void losses(const Order& order, Positions cuts, std::array<Loss, 2>* out) override {
    if (gains_->labels() == 2) {
      for (const auto all = sum_two(order, cuts, out);
           std::array<Loss, 2>& own : std::span(out, cuts.size())) {
        own = {std::min(+own[0], +own[1]), std::min(all[0] - own[0], all[1] - own[1])};
      }
      return;
    }
    walk(order, cuts, [&](std::size_t cut, std::size_t side, Loss loss) { out[cut][side] = loss; });
  }

  void leaves(const Order& order, Positions cuts, std::array<Leaf, 2>* out) override {
    pacer_->spend(cuts.size() * totals_.size());
    if (gains_->labels() == 2) {
      std::vector<std::array<Loss, 2>> lows(cuts.size());
      for (const auto all = sum_two(order, cuts, lows.data()); const auto& own : lows) {
        *out++ = {best_label(2, [&](std::size_t k) { return own[k]; }),
                  best_label(2, [&](std::size_t k) { return all[k] - own[k]; })};
      }
      return;
    }
    walk(order, cuts, [&](std::size_t cut, std::size_t side, Loss loss) {
      out[cut][side] = best_label(totals_.size(), [&](std::size_t k) { return -totals_[k]; });
      out[cut][side].loss = loss;
    });
  }

private:
  /// Visits each side with its loss, while `totals_` has its gains. Gains only grow on the way.
  template <class Visit> void walk(const Order& order, Positions cuts, const Visit& visit) {
    pacer_->spend(2 * order.size());
    Loss swing = 0;
    Loss best = 0;
    const auto take = [&](Point point) {
      swing += gains_->swings()[point];
      for (const auto [amount, label] : gains_->of(point)) {
        best = std::max(best, totals_[label] += amount);
      }
    };
    std::ranges::fill(totals_, 0);
    for (std::size_t cut = 0, at = 0; cut < cuts.size(); ++cut) {
      for (; at < cuts[cut]; ++at) {
        take(order[at]);
      }
      visit(cut, low, swing - best);
    }
    std::ranges::fill(totals_, swing = best = 0);
    for (std::size_t cut = cuts.size(), at = order.size(); cut-- > 0;) {
      for (; at > cuts[cut]; --at) {
        take(order[at - 1]);
      }
      visit(cut, high, swing - best);
    }
  }

  /// Writes the losses of two labels below each cut, and returns those of all the points.
  std::array<Loss, 2> sum_two(const Order& order, Positions cuts, std::array<Loss, 2>* out) {
    pacer_->spend(order.size());
    const Loss* differences = gains_->differences().data();
    const std::uint32_t* items = order.items.data();
    Loss difference = 0;
    Loss second = 0;
    const auto take = [&](std::size_t position) {
      const Loss own = differences[Order::point_of(items[position])];
      difference += own;
      second += own & ~(own >> 63);
    };
    std::size_t at = 0;
    for (const std::uint32_t cut : cuts) {
      // Most cuts are one point on, so this loop stays out of their way.
      if (at < cut) {
        take(at++);
      }
      while (at < cut) [[unlikely]] {
        take(at++);
      }
      *out++ = {second - difference, second};
    }
    while (at < order.size()) {
      take(at++);
    }
    return {second - difference, second};
  }

  const LabelGains* gains_;
  Pacer* pacer_;
  std::vector<Loss> totals_;
};

class LabelCuts final : public CutScoring {
public:
  LabelCuts(const LabelLosses& losses, const RankedPoints& points, Kernel kernel, Monitor& monitor)
      : gains_(losses, points.size(), monitor), columns_(points.columns()), kernel_(kernel),
        monitor_(&monitor) {
    std::size_t flags = 0;
    for (std::size_t column = 0; column < columns_; ++column) {
      flags += points.cuts_of(column) <= 1 ? 1U : 0U;
    }
    // Flags share the kernel's passes, where the grid would take each pair of them in turn.
    if (2 * flags <= columns_ && columns_ <= most_columns && gains_.labels() <= most_labels &&
        grid_fits<std::int32_t>()) {
      bins_.emplace(points, points.size() < points_for_fine_bins ? 32 : 64, monitor);
    }
  }

  std::unique_ptr<CutScorer> make_scorer(Pacer& pacer) override {
    return std::make_unique<LabelCutScorer>(gains_, pacer);
  }

  [[nodiscard]] std::unique_ptr<SubsetScanner> make_scanner() const override {
    if (gains_.total_swing() <= std::numeric_limits<std::int16_t>::max()) {
      return scanner<std::int16_t>();
    }
    if (gains_.total_swing() <= std::numeric_limits<std::int32_t>::max()) {
      return scanner<std::int32_t>();
    }
    return scanner<std::int64_t>();
  }

  [[nodiscard]] std::unique_ptr<Grid> make_grid() const override {
    if (!bins_) {
      return nullptr;
    }
    return grid_fits<std::int16_t>() ? grid<std::int16_t>(*bins_) : grid<std::int32_t>(*bins_);
  }

  [[nodiscard]] CutLaws laws() const override { return {.slack = 0, .swings = gains_.swings()}; }
  [[nodiscard]] Loss floor() const override { return gains_.floor(); }
  [[nodiscard]] std::size_t label_count() const override { return gains_.labels(); }

private:
  /// Beyond these, a grid's tables would be large.
  static constexpr std::size_t most_columns = 200;
  static constexpr std::size_t most_labels = 32;
  static constexpr std::size_t points_for_fine_bins = 4000;

  template <class Lane> [[nodiscard]] bool grid_fits() const {
    const Loss times = gains_.are_single() ? 1 : static_cast<Loss>(gains_.labels());
    return gains_.total_swing() <= std::numeric_limits<Lane>::max() / times;
  }

  template <class Lane> [[nodiscard]] std::unique_ptr<Grid> grid(const Bins& bins) const {
    if (bins.count() == 32) {
      return std::make_unique<LabelGrid<Lane, 32>>(gains_, bins, columns_, kernel_, *monitor_);
    }
    return std::make_unique<LabelGrid<Lane, 64>>(gains_, bins, columns_, kernel_, *monitor_);
  }

  template <class Lane> [[nodiscard]] std::unique_ptr<SubsetScanner> scanner() const {
    if (gains_.labels() == 2) {
      return std::make_unique<TwoLabelScanner<Lane>>(gains_, kernel_, *monitor_);
    }
    return std::make_unique<ManyLabelScanner<Lane>>(gains_, kernel_);
  }

  LabelGains gains_;
  std::size_t columns_;
  std::optional<Bins> bins_;
  Kernel kernel_;
  Monitor* monitor_;
};

} // namespace sortd::inline v1
