// Prepares a table of ordered columns and an objective, and makes their explorer.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>

#include "sortd/cuts/cut_explorer.hpp"
#include "sortd/cuts/scoring/label_cuts.hpp"
#include "sortd/cuts/scoring/row_cuts.hpp"
#include "sortd/cuts/scoring/statistics_cuts.hpp"
#include "sortd/forms.hpp"

namespace sortd::inline v1 {

class CutSource {
public:
  using Explorer = CutExplorer;

  /// If a column has missing values, the table must also have a column that says where they are. On
  /// fewer points, a test may part just the missing values from the rest. Only that second column
  /// allows such a split, and without it bounds would not carry over.
  CutSource(RankTable table, CutFacts facts) : table_(table), facts_(facts) {
    const std::size_t rows = facts.squared.targets.size();
    if (table.values.empty() || facts.squared.weights.size() != rows ||
        (rows != 0 && rows != table.rows)) {
      throw std::invalid_argument("the table has no column, or the targets do not match it");
    }
  }

  [[nodiscard]] std::size_t rows() const { return table_.rows; }
  [[nodiscard]] std::size_t families() const { return table_.values.size(); }

  /// Returns the floor. Each step is kept once it is complete, so a stopped call can resume.
  template <class T>
  Loss prepare(const T& objective, const TreeSpace& space, Kernel kernel, Monitor& monitor) {
    if (!points_) {
      points_ = std::make_unique<RankedPoints>(table_, monitor);
    }
    if (!scoring_) {
      scoring_ = visit_form(objective, [&](const auto& form) {
        return scoring_for(form, space.pricing, kernel, monitor);
      });
    }
    return scoring_->floor();
  }

  std::unique_ptr<Explorer> explorer(const TreeSpace& space, Kernel kernel, PricedTree leaf,
                                     Monitor& monitor) {
    return std::make_unique<Explorer>(*points_, *scoring_, space, kernel, std::move(leaf), monitor);
  }

private:
  template <class F>
  std::unique_ptr<CutScoring> scoring_for(const F& form, const Pricing& pricing, Kernel kernel,
                                          Monitor& monitor) const {
    const Loss slack = facts_.slack.value_or(limitless);
    if constexpr (F::form == Form::labels) {
      const LabelLosses losses(form, *points_, pricing, monitor);
      return std::make_unique<LabelCuts>(losses, *points_, kernel, monitor);
    } else if constexpr (F::form == Form::statistics) {
      return std::make_unique<StatisticsCuts<F>>(form, *points_, pricing, slack, facts_.squared,
                                                 kernel, monitor);
    } else {
      return std::make_unique<RowCuts<F>>(form, *points_, pricing, slack, monitor);
    }
  }

  RankTable table_;
  CutFacts facts_;
  std::unique_ptr<RankedPoints> points_;
  std::unique_ptr<CutScoring> scoring_;
};

} // namespace sortd::inline v1
