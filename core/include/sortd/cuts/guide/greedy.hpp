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

#include "sortd/cuts/boxes/box.hpp"
#include "sortd/cuts/cut_facts.hpp"

namespace sortd::inline v1 {

class GreedyGrower {
public:
  GreedyGrower(const CutProblem& problem, const GreedyTargets& targets, int depth)
      : points_(problem.points), targets_(targets), pacer_(*problem.monitor),
        by_point_(problem.monitor), sorted_(problem.monitor), purities_(problem.monitor) {
    const std::size_t rows = points_->row_count();
    if (targets.channels.size() != rows || targets.amounts.size() != rows ||
        targets.weights.size() != rows || depth < 0 || depth > deepest_tree) {
      throw std::invalid_argument("the targets or the depth do not suit the table");
    }
    totals_.resize(std::size_t{std::ranges::max(targets.channels)} + 1);
    by_point_.reserve(points_->size());
    for (Point point = 0; point < points_->size(); ++point) {
      by_point_.push_back(term_of(points_->rows(point).front()));
      by_point_.back().has_more = points_->rows(point).size() > 1;
    }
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

  /// What a row adds. That of a point is its first row's.
  struct Term {
    double weight;
    double amount;
    std::uint32_t channel;
    bool has_more;
  };

  [[nodiscard]] Term term_of(Row row) const {
    const double weight = targets_.weights[row];
    return {weight, weight * targets_.amounts[row], targets_.channels[row], false};
  }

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
        (is_own ? tree_.nodes : tree_.rivals).push_back(box.gap_of(cut));
        for (const std::size_t side : {high, low}) {
          child.become_side(box, cut, side);
          grow(level - 1, is_own);
        }
      }
    }
  }

  /// The cuts that tie for the best. None if all rows have the same target.
  std::vector<Cut> best_cuts(Box& box) {
    std::vector<Cut> best;
    double most = 0;
    const std::size_t columns = is_pure(box) ? 0 : box.columns();
    for (std::size_t column = 0; column < columns; ++column) {
      const Order order = box.order(column);
      pacer_.spend(8 * order.size());
      const auto [first, last] = box.allowed(column);
      // A loop that only fetches has many reads under way at once.
      sorted_.resize(order.size());
      std::ranges::transform(order.items, sorted_.begin(),
                             [&](std::uint32_t item) { return by_point_[Order::point_of(item)]; });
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
    const auto take = [&](const Term& term) {
      double& total = totals_[term.channel];
      squares += term.amount * ((2 * total) + term.amount);
      total += term.amount;
      weight += term.weight;
    };
    for (std::size_t count = 1; count < order.size(); ++count) {
      const std::size_t position = backwards ? order.size() - count : count;
      const std::size_t last = backwards ? position : position - 1;
      take(sorted_[last]);
      if (sorted_[last].has_more) {
        for (const Row row : points_->rows(order[last]).subspan(1)) {
          take(term_of(row));
        }
      }
      purities_[position] += std::max(squares, 0.0) / weight;
    }
  }

  const RankedPoints* points_;
  GreedyTargets targets_;
  Pacer pacer_;
  Vector<Term> by_point_;
  Vector<Term> sorted_;
  Vector<double> purities_;
  std::vector<Box> boxes_;
  std::vector<double> totals_;
  GreedyTree tree_;
};

} // namespace sortd::inline v1
