// A table of binary features and an objective, on their way to an explorer.
#pragma once

#include <memory>
#include <utility>

#include "sortd/scoring/prepare.hpp"
#include "sortd/search/feature_explorer.hpp"

namespace sortd::inline v1 {

class FeatureSource {
public:
  using Explorer = FeatureExplorer;

  // NOLINTNEXTLINE(*-explicit-*): a binary table is the engine's usual source.
  FeatureSource(BinaryTable table) : table_(table) {}

  [[nodiscard]] std::size_t rows() const { return table_.rows; }

  /// Returns the floor. Each stage is kept once it is complete.
  template <class T>
  Loss prepare(const T& objective, const TreeSpace& space, Kernel kernel, Monitor& monitor) {
    if (!points_) {
      points_ = std::make_unique<Points>(table_, monitor);
    }
    if (!scoring_) {
      scoring_ = prepare_scoring(objective, *points_, space, kernel, monitor);
    }
    return scoring_->floor();
  }

  std::unique_ptr<Explorer> explorer(const TreeSpace& space, Kernel kernel, PricedTree leaf,
                                     Monitor& monitor) {
    return std::make_unique<Explorer>(*points_, *scoring_, space, kernel, std::move(leaf), monitor);
  }

private:
  BinaryTable table_;
  std::unique_ptr<Points> points_;
  std::unique_ptr<Scoring> scoring_;
};

} // namespace sortd::inline v1
