// The whole search for one objective and one table. It can stop and go on at any time.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>
#include <vector>

#include "sortd/scoring/direct.hpp"
#include "sortd/scoring/prepare.hpp"
#include "sortd/search/incumbent.hpp"
#include "sortd/search/ranking.hpp"

namespace sortd::inline v1 {

/// `T` is an objective type, or `ImportedObjective`. The objective and the table must outlive the
/// engine.
template <class T> class Engine {
public:
  Engine(const T& objective, BinaryTable table, TreeSpace space, Kernel kernel)
      : objective_(&objective), table_(table), space_(space), kernel_(kernel) {
    validate();
    space_.min_leaf_size = std::min(space.min_leaf_size, static_cast<std::int64_t>(table.rows));
    const Leaf leaf = lone_leaf_of(objective);
    leaf_ = {.cost =
                 (checked(leaf.loss, space.pricing) * space.pricing.scale) + space.pricing.penalty,
             .nodes = {{.label = leaf.label}}};
  }

  /// Lists trees until the goal is met or a limit is reached.
  Stop search(const Goal& goal, Limits limits) {
    monitor_.start(std::move(limits));
    try {
      return prepared().grow(goal);
    } catch (const Stopped& stopped) {
      return stopped.reason;
    }
  }

  /// Null until the optimum is proven.
  [[nodiscard]] const Ranking* ranking() const { return ranking_.get(); }

  /// The first tree of the order or, if that is not known yet, the best found.
  [[nodiscard]] PricedTree best_tree() const {
    if (std::optional<PricedTree> first = ranking_ ? ranking_->first_tree() : std::nullopt) {
      return *std::move(first);
    }
    if (!incumbent_) {
      return leaf_;
    }
    PricedTree found = incumbent_->best();
    found.cost += offset();
    return found;
  }

  /// The bytes that count against a memory limit.
  [[nodiscard]] std::size_t memory() const { return monitor_.used(); }

private:
  void validate() const {
    const auto require = [](bool holds, const char* message) {
      if (!holds) {
        throw std::invalid_argument(message);
      }
    };
    require(table_.rows > 0 && table_.rows < std::numeric_limits<std::int32_t>::max(),
            "the table needs at least 1 and fewer than 2^31 rows");
    require(objective_->rows() == table_.rows, "the objective and the table differ in rows");
    require(space_.max_depth >= 0 && space_.max_depth <= deepest_tree, "the depth is out of range");
    require(space_.min_leaf_size >= 1, "the minimum leaf size must be at least 1");
    require(space_.pricing.scale >= 1 && space_.pricing.penalty >= 0 &&
                space_.pricing.penalty <= max_leaf_cost,
            "the leaf penalty is out of range");
  }

  [[nodiscard]] Cost offset() const { return scoring_->floor() * space_.pricing.scale; }

  /// Each stage is kept once it is complete, so a search that was stopped goes on from there.
  Ranking& prepared() {
    if (ranking_) {
      return *ranking_;
    }
    if (!points_) {
      points_ = std::make_unique<Points>(table_, monitor_);
    }
    if (!scoring_) {
      scoring_ = prepare_scoring(*objective_, *points_, space_, kernel_, monitor_);
    }
    const PricedTree leaf{.cost = checked(leaf_.cost - offset(), {}), .nodes = leaf_.nodes};
    if (!incumbent_) {
      team_ = std::make_unique<SearchTeam>(*points_, space_, *scoring_, monitor_);
      incumbent_ = std::make_unique<Incumbent>(*team_, leaf, space_.pricing.penalty);
    }
    if (space_.max_depth > 0) {
      incumbent_->prove();
    }
    ranking_ = std::make_unique<Ranking>(*points_, space_, *team_, leaf, incumbent_->best().cost,
                                         *scoring_, monitor_);
    return *ranking_;
  }

  const T* objective_;
  BinaryTable table_;
  TreeSpace space_;
  Kernel kernel_;
  PricedTree leaf_;
  Monitor monitor_;
  std::unique_ptr<Points> points_;
  std::unique_ptr<Scoring> scoring_;
  std::unique_ptr<SearchTeam> team_;
  std::unique_ptr<Incumbent> incumbent_;
  std::unique_ptr<Ranking> ranking_;
};

} // namespace sortd::inline v1
