// Prepares a table of binary features and an objective, and makes their explorer.
#pragma once

#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>

#include "sortd/binary/approximate/approximate_explorer.hpp"
#include "sortd/binary/rough/estimate_scoring.hpp"
#include "sortd/binary/rough/rough_scoring.hpp"
#include "sortd/binary/scoring/prepare.hpp"
#include "sortd/binary/search/feature_explorer.hpp"

namespace sortd::inline v1 {

class FeatureSource {
public:
  using Explorer = FeatureExplorer;

  /// `squared` is empty unless the objective is squared error.
  // NOLINTNEXTLINE(*-explicit-*): a binary table is the engine's usual source.
  FeatureSource(BinaryTable table, SquaredTargets squared = {}) : table_(table), squared_(squared) {
    const std::size_t rows = squared.targets.size();
    if (squared.weights.size() != rows || (rows != 0 && rows != table.rows)) {
      throw std::invalid_argument("the targets do not match the table");
    }
  }

  [[nodiscard]] std::size_t rows() const { return table_.rows; }
  [[nodiscard]] std::size_t families() const { return table_.features; }

  /// Returns the floor. Each step is kept once it is complete, so a stopped call can resume.
  template <class T>
  Loss prepare(const T& objective, const TreeSpace& space, Kernel kernel, Monitor& monitor) {
    if (!points_) {
      points_ = std::make_unique<Points>(table_, monitor);
    }
    if (!scoring_) {
      scoring_ = prepare_scoring(objective, *points_, space, kernel, monitor);
    }
    // A rough search allows leaves of any size, so it must not be the size that ends the search.
    const bool ends_by_size = is_unlimited(space.max_depth) && space.min_leaf_size > 1 &&
                              std::cmp_greater_equal(20 * space.min_leaf_size, rows());
    if (!rough_ && space.max_depth > 2 && !ends_by_size) {
      rough_ = rough_scoring(objective, space.pricing, kernel, monitor);
    }
    return scoring_->floor();
  }

  std::unique_ptr<Explorer> explorer(const TreeSpace& space, Kernel kernel, PricedTree leaf,
                                     Monitor& monitor) {
    const FeatureProblem problem{points_.get(), scoring_.get(), rough_.get(),
                                 space,         kernel,         &monitor};
    if (space.is_approximate && space.max_depth > 2) {
      return std::make_unique<ApproximateExplorer>(problem, std::move(leaf));
    }
    return std::make_unique<Explorer>(problem, std::move(leaf));
  }

private:
  /// Null if the objective has no quicker way to bound its trees.
  template <class T>
  std::unique_ptr<Scoring> rough_scoring(const T& objective, Pricing pricing, Kernel kernel,
                                         Monitor& monitor) const {
    if (RoughPoints::can_hold(squared_)) {
      return std::make_unique<RoughScoring>(squared_, *points_, pricing, kernel, monitor);
    }
    return visit_form(objective, [&]<class F>(const F& form) -> std::unique_ptr<Scoring> {
      if constexpr (F::form == Form::statistics) {
        if (std::optional<Estimator> estimator = estimator_of(objective)) {
          return std::make_unique<EstimateScoring>(form, *std::move(estimator), *scoring_, *points_,
                                                   pricing, kernel, monitor);
        }
      }
      return nullptr;
    });
  }

  BinaryTable table_;
  SquaredTargets squared_;
  std::unique_ptr<Points> points_;
  std::unique_ptr<Scoring> scoring_;
  std::unique_ptr<Scoring> rough_;
};

} // namespace sortd::inline v1
