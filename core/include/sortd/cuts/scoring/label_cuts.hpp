// Cuts for objectives in which each row pays a fixed loss for each label.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <utility>

#include "sortd/cuts/scoring/coarse_labels.hpp"
#include "sortd/cuts/scoring/few_label_scanner.hpp"
#include "sortd/cuts/scoring/label_grid.hpp"
#include "sortd/cuts/scoring/label_scanners.hpp"
#include "sortd/cuts/scoring/label_scorer.hpp"

namespace sortd::inline v1 {

template <class Lane> bool grid_fits(const LabelGains& gains) {
  const Loss times = gains.are_single() ? 1 : static_cast<Loss>(gains.labels());
  return gains.total_swing() <= std::numeric_limits<Lane>::max() / times;
}

/// For 32 or 64 bins, and gains that fit 32 bits.
inline std::unique_ptr<Grid> make_label_grid(const LabelGains& gains, const Bins& bins,
                                             std::size_t columns, Kernel kernel, Monitor& monitor) {
  const auto make = [&]<class Lane>(Lane) -> std::unique_ptr<Grid> {
    if (bins.count() == 32) {
      return std::make_unique<LabelGrid<Lane, 32>>(gains, bins, columns, kernel, monitor);
    }
    return std::make_unique<LabelGrid<Lane, 64>>(gains, bins, columns, kernel, monitor);
  };
  return grid_fits<std::int16_t>(gains) ? make(std::int16_t{}) : make(std::int32_t{});
}

class LabelCuts final : public CutScoring {
public:
  LabelCuts(const LabelLosses& losses, const RankedPoints& points, Kernel kernel, Monitor& monitor)
      : gains_(losses, points.size(), monitor), columns_(points.columns()), kernel_(kernel),
        monitor_(&monitor), shift_(coarse_shift(gains_, monitor)) {
    if (shift_ > 0) {
      coarse_.emplace(losses, points.size(), monitor, shift_);
    }
    std::size_t flags = 0;
    for (std::size_t column = 0; column < columns_; ++column) {
      flags += points.cuts_of(column) <= 1 ? 1U : 0U;
    }
    // Flags (columns of one cut) share a scanner's passes, but the grid takes each pair in turn.
    if (2 * flags <= columns_ && columns_ <= most_columns && gains_.labels() <= most_labels &&
        grid_fits<std::int32_t>(bounding())) {
      bins_.emplace(points, points.size() < points_for_fine_bins ? 32 : 64, monitor);
    }
  }

  std::unique_ptr<CutScorer> make_scorer(Pacer& pacer) override {
    return std::make_unique<LabelCutScorer>(gains_, pacer);
  }

  [[nodiscard]] std::unique_ptr<SubsetScanner> make_scanner() const override {
    if (coarse_) {
      return std::make_unique<CoarseScanner>(scanner<std::int32_t>(), shift_);
    }
    if (gains_.total_swing() <= std::numeric_limits<std::int16_t>::max()) {
      return scanner<std::int16_t>();
    }
    if (!gains_.small_differences().empty()) {
      return std::make_unique<TwoLabelScanner<std::int32_t, std::int16_t>>(gains_, kernel_,
                                                                           *monitor_);
    }
    if (gains_.total_swing() <= std::numeric_limits<std::int32_t>::max()) {
      return scanner<std::int32_t>();
    }
    return scanner<std::int64_t>();
  }

  [[nodiscard]] std::unique_ptr<Grid> make_grid() const override {
    auto grid = bins_ ? make_label_grid(bounding(), *bins_, columns_, kernel_, *monitor_) : nullptr;
    return grid && coarse_ ? std::make_unique<CoarseGrid>(std::move(grid), shift_)
                           : std::move(grid);
  }

  [[nodiscard]] CutLaws laws() const override {
    const Loss rounding = coarse_ ? std::ssize(gains_.swings()) << shift_ : 0;
    return {.slack = rounding, .swings = gains_.swings()};
  }
  [[nodiscard]] Loss floor() const override { return gains_.floor(); }
  [[nodiscard]] std::size_t label_count() const override { return gains_.labels(); }

private:
  /// Beyond these, a grid's tables would be large.
  static constexpr std::size_t most_columns = 200;
  static constexpr std::size_t most_labels = 32;
  static constexpr std::size_t points_for_fine_bins = 4000;

  /// What the scanner and the grid work on.
  [[nodiscard]] const LabelGains& bounding() const { return coarse_ ? *coarse_ : gains_; }

  template <class Lane> [[nodiscard]] std::unique_ptr<SubsetScanner> scanner() const {
    if (gains_.labels() == 2) {
      return std::make_unique<TwoLabelScanner<Lane>>(bounding(), kernel_, *monitor_);
    }
    if (sizeof(Lane) <= sizeof(std::int32_t) && !gains_.are_single()) {
      if (gains_.labels() == 3) {
        return std::make_unique<FewLabelScanner<3>>(bounding(), kernel_, *monitor_);
      }
      if (gains_.labels() == 4) {
        return std::make_unique<FewLabelScanner<4>>(bounding(), kernel_, *monitor_);
      }
    }
    return std::make_unique<ManyLabelScanner<Lane>>(bounding(), kernel_);
  }

  LabelGains gains_;
  std::size_t columns_;
  std::optional<Bins> bins_;
  Kernel kernel_;
  Monitor* monitor_;
  int shift_;
  std::optional<LabelGains> coarse_;
};

} // namespace sortd::inline v1
