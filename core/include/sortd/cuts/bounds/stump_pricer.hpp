// The trees of two leaves that cut one column of a box.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "sortd/cuts/boxes/box.hpp"

namespace sortd::inline v1 {

class StumpPricer {
public:
  StumpPricer(const CutProblem& problem, Pacer& pacer)
      : problem_(&problem), scorer_(problem.scoring->make_scorer(pacer)),
        bisects_(problem.scoring->is_expensive() && problem.is_monotone()), cuts_(problem.monitor),
        losses_(problem.monitor) {}

  CutScorer& scorer() { return *scorer_; }

  /// The cost of a box's lone leaf. Any column will do to list its points.
  Cost leaf(Box& box, std::size_t column) {
    if (!box.leaf) {
      std::array<Loss, 2> losses{};
      scorer_->losses(box.order(column), std::array{0U}, &losses);
      box.leaf = problem_->price(losses[high], 1);
    }
    return *box.leaf;
  }

  /// The leaves of one cut.
  std::array<Leaf, 2> leaves(Box& box, const Cut& cut) {
    std::array<Leaf, 2> found;
    const std::array position{static_cast<std::uint32_t>(cut.position)};
    scorer_->leaves(box.order(cut.column), position, &found);
    return found;
  }

  /// Raises the box's bound on a column's stumps to the best one's cost, or beyond the limit.
  void bound(Box& box, std::size_t column, Cost limit) {
    if (box.is_scanned(column) || box.stump(column) > limit) {
      return;
    }
    const Order order = box.order(column);
    const auto [first, last] = box.covered(column);
    if (const auto best = scorer_->best_cut(order, first, std::min(last, order.last_value))) {
      box.set_scanned(column);
      note(box, column, best->whole, best->loss);
    } else {
      price(box, column, limit, true);
    }
  }

  /// Visits the position and cost of each allowed stump within the limit. Returns a lower bound on
  /// the others.
  template <class Visit>
  Cost for_each(Box& box, std::size_t column, Cost limit, const Visit& visit) {
    if (box.stump(column) > limit) {
      return box.stump(column);
    }
    price(box, column, limit, false);
    const auto [first, last] = box.allowed(column);
    Cost beyond = unbounded;
    for (std::size_t cut = 0; cut < cuts_.size() && cuts_[cut] <= last; ++cut) {
      if (cuts_[cut] < first) {
        continue;
      }
      if (const Cost own = cost(cut); own <= limit) {
        visit(cuts_[cut], own);
      } else {
        beyond = std::min(beyond, own);
      }
    }
    return beyond;
  }

private:
  [[nodiscard]] Cost cost(std::size_t cut) const {
    return problem_->price(losses_[cut][low] + losses_[cut][high], 2);
  }

  /// Costs beyond the limit, or with `seeks_best` beyond the best, may be lower bounds.
  void price(Box& box, std::size_t column, Cost limit, bool seeks_best) {
    const Order order = box.order(column);
    order.find_cuts(cuts_);
    losses_.resize(std::max(losses_.size(), cuts_.size()));
    const std::size_t last = cuts_.size() - 1;
    if (bisects_) {
      scorer_->losses(order, std::span(cuts_).first(1), losses_.data());
      losses_[last] = {losses_[0][high], 0};
      bisect(order, 0, last, limit, seeks_best);
    } else {
      scorer_->losses(order, cuts_, losses_.data());
      box.set_scanned(column);
    }
    Loss least = losses_[0][high];
    const Span covered = box.covered(column);
    const auto end = std::ranges::upper_bound(cuts_, covered.last) - cuts_.begin();
    for (auto cut = std::ranges::lower_bound(cuts_, covered.first) - cuts_.begin(); cut < end;
         ++cut) {
      const auto& [below, above] = losses_.begin()[cut];
      least = std::min(least, below + above);
    }
    note(box, column, losses_[0][high], least);
  }

  void note(Box& box, std::size_t column, Loss of_leaf, Loss of_stump) const {
    box.leaf = problem_->price(of_leaf, 1);
    box.stump(column) = std::max(box.stump(column), problem_->price(of_stump, 2));
  }

  /// Fills in the cuts between two that are priced.
  void bisect(const Order& order, std::size_t a, std::size_t b, Cost& limit, bool seeks_best) {
    if (a + 1 >= b) {
      return;
    }
    const std::size_t middle = (a + b) / 2;
    const Loss slack = problem_->laws.slack;
    losses_[middle] = {lowered(losses_[a][low], slack), lowered(losses_[b][high], slack)};
    if (cost(middle) > limit) {
      std::ranges::fill(std::span(losses_).subspan(a + 1, b - a - 1), std::array(losses_[middle]));
      return;
    }
    scorer_->losses(order, std::span(cuts_).subspan(middle, 1), &losses_[middle]);
    limit = seeks_best ? std::min(limit, cost(middle) - 1) : limit;
    bisect(order, a, middle, limit, seeks_best);
    bisect(order, middle, b, limit, seeks_best);
  }

  const CutProblem* problem_;
  std::unique_ptr<CutScorer> scorer_;
  bool bisects_;
  Vector<std::uint32_t> cuts_;
  Vector<std::array<Loss, 2>> losses_;
};

} // namespace sortd::inline v1
