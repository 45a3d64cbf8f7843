// The greedy tree of CART: each node takes the cut that most lowers the Gini impurity or the
// squared error. It asks nothing of the objective.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <set>
#include <span>
#include <stdexcept>
#include <vector>

#include "sortd/cuts/box.hpp"
#include "sortd/cuts/cut_facts.hpp"

namespace sortd::inline v1 {

class GreedyGrower {
public:
  GreedyGrower(const CutProblem& problem, const GreedyTargets& targets, int depth)
      : points_(problem.points), targets_(targets), pacer_(*problem.monitor) {
    const std::size_t rows = points_->row_count();
    if (targets.channels.size() != rows || targets.amounts.size() != rows ||
        targets.weights.size() != rows || depth < 0 || depth > deepest_tree) {
      throw std::invalid_argument("the targets or the depth do not suit the table");
    }
    totals_.resize(std::size_t{std::ranges::max(targets.channels)} + 1);
    for (int level = 0; level <= depth; ++level) {
      boxes_.emplace_back(problem, 0);
    }
  }

  GreedyTree grow() && {
    boxes_.back().become_root();
    grow(boxes_.size() - 1, true);
    return std::move(tree_);
  }

private:
  /// Ties are followed until they have added so many cuts.
  static constexpr std::size_t most_rivals = 64;
  static constexpr double tie = 1e-12;

  void grow(std::size_t level, bool is_first) {
    Box& box = boxes_[level];
    const std::vector<Cut> cuts = level > 0 ? best_cuts(box) : std::vector<Cut>();
    if (cuts.empty() && is_first) {
      tree_.nodes.push_back({no_feature, no_feature});
    }
    // Cuts that part the points alike lead to the same leaves.
    std::set<Key> parts;
    for (const Cut& cut : cuts) {
      const bool is_own = is_first && parts.empty();
      if (!parts.empty() && tree_.rivals.size() >= most_rivals) {
        return;
      }
      Box& child = boxes_[level - 1];
      child.become_side(box, cut, low);
      if (parts.insert(std::min(child.key(), box.key() - child.key())).second) {
        (is_own ? tree_.nodes : tree_.rivals)
            .push_back({box.feature_of(cut), box.last_feature_of(cut)});
        for (const std::size_t side : {high, low}) {
          child.become_side(box, cut, side);
          grow(level - 1, is_own);
        }
      }
    }
  }

  /// None if the points are all alike.
  std::vector<Cut> best_cuts(Box& box) {
    std::vector<Cut> best;
    double most = 0;
    for (std::size_t column = 0; column < box.columns() && !(column == 0 && is_pure(box));
         ++column) {
      const Order order = box.order(column);
      pacer_.spend(8 * order.size());
      const auto [first, last] = box.allowed(column);
      purities_.assign(order.size() + 1, 0);
      add_purities(order, false);
      add_purities(order, true);
      for (std::size_t position = first; position <= last; ++position) {
        const double own = purities_[position];
        if (own < most * (1 - tie) || !Order::starts_value(order.items[position])) {
          continue;
        }
        if (own > most * (1 + tie)) {
          best.clear();
          most = own;
        }
        best.push_back({column, position});
      }
    }
    return best;
  }

  bool is_pure(Box& box) const {
    const Order order = box.order(0);
    const auto target = [&](Row row) {
      return std::pair(targets_.channels[row], targets_.amounts[row]);
    };
    return std::ranges::all_of(order.items, [&](std::uint32_t item) {
      return std::ranges::all_of(points_->rows(Order::point_of(item)), [&](Row row) {
        return target(row) == target(points_->rows(order[0]).front());
      });
    });
  }

  /// A side's purity is the sum of its channels' squares over its weight.
  void add_purities(const Order& order, bool backwards) {
    std::ranges::fill(totals_, 0);
    double weight = 0;
    double squares = 0;
    for (std::size_t count = 1; count < order.size(); ++count) {
      const std::size_t position = backwards ? order.size() - count : count;
      for (const Row row : points_->rows(order[backwards ? position : position - 1])) {
        const double amount = targets_.weights[row] * targets_.amounts[row];
        double& total = totals_[targets_.channels[row]];
        squares += amount * ((2 * total) + amount);
        total += amount;
        weight += targets_.weights[row];
      }
      purities_[position] += std::max(squares, 0.0) / weight;
    }
  }

  const RankedPoints* points_;
  GreedyTargets targets_;
  Pacer pacer_;
  std::vector<Box> boxes_;
  std::vector<double> totals_;
  std::vector<double> purities_;
  GreedyTree tree_;
};

} // namespace sortd::inline v1
