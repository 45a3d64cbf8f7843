// Proposes thresholds near those of good trees. It proves nothing, so it suits any objective.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "sortd/cuts/search/exact_search.hpp"

namespace sortd::inline v1 {

class Advisor {
public:
  Advisor(const CutProblem& problem, ExactSearch& exact, BoundSearch& search)
      : problem_(&problem), exact_(&exact), search_(&search), cuts_(problem.monitor),
        positions_(problem.monitor), room_(problem.monitor), losses_(problem.monitor),
        totals_(problem.monitor), passing_(problem.points->words()) {}

  /// For each node of a tree, the best cuts of its two best columns; and for each test, the best
  /// threshold given its two subtrees. The tree's tests are features of the table.
  void study(Box& box, std::span<const TreeNode> tree) {
    const Key key = box.key();
    if (seen_.insert(key).second) {
      propose_stumps(box);
    }
    if (tree.front().feature == no_feature) {
      return;
    }
    const auto sides = subtrees(tree);
    const Cut cut = exact_->cut_of(box, tree.front().feature);
    Word rest = scramble(cut.column);
    for (const TreeNode& node : tree.subspan(1)) {
      rest = scramble(rest + node.feature);
    }
    if (problem_->points->cuts_of(cut.column) > 1 && seen_.insert(key + random_key(rest)).second) {
      propose_threshold(box, cut.column, sides);
    }
    for (const std::size_t side : {low, high}) {
      if (cut.position > 0 && cut.position < box.size()) {
        study(search_->side_of(box, cut, side), sides[side]);
      }
    }
  }

  /// In the order of the trees, and perhaps with repeats.
  [[nodiscard]] const std::vector<Gap>& proposals() const { return proposals_; }

private:
  using Subtrees = std::array<std::span<const TreeNode>, 2>;
  /// With an expensive objective, so many cuts are priced, and then again around the best of them.
  static constexpr std::size_t samples = 12;

  static Subtrees subtrees(std::span<const TreeNode> tree) {
    const std::size_t end = subtree_ends(tree)[1];
    return {tree.subspan(end), tree.subspan(1, end - 1)};
  }

  void propose_stumps(Box& box) {
    std::vector<std::pair<Loss, Cut>> found;
    for (std::size_t column = 0; column < box.columns(); ++column) {
      if (problem_->points->cuts_of(column) == 0) {
        continue;
      }
      const auto best = best_stump(box, column);
      if (best && problem_->price(best->first, 1) < search_->stumps().leaf(box, column)) {
        found.push_back(*best);
      }
    }
    std::ranges::sort(found, {},
                      [](const auto& own) { return std::pair(own.first, own.second.column); });
    for (const auto& [loss, cut] : std::span(found).first(std::min<std::size_t>(found.size(), 2))) {
      proposals_.push_back(box.gap_of(cut));
    }
  }

  std::optional<std::pair<Loss, Cut>> best_stump(Box& box, std::size_t column) {
    CutScorer& scorer = search_->stumps().scorer();
    const auto [first, last] = box.allowed(column);
    if (const auto best = scorer.best_cut(box.order(column), first, last)) {
      box.leaf = problem_->price(best->whole, 1);
      return std::pair(best->loss, Cut{column, best->position});
    }
    return best_cut(box, column, [&](Positions cuts) {
      losses_.resize(cuts.size());
      scorer.losses(box.order(column), cuts, losses_.data());
      std::ranges::transform(losses_, totals_.begin(), [](auto own) { return own[0] + own[1]; });
    });
  }

  void propose_threshold(Box& box, std::size_t column, const Subtrees& sides) {
    const auto best = best_cut(box, column, [&](Positions cuts) {
      for (const std::size_t side : {low, high}) {
        add_leaves(box.order(column), cuts, side, sides[side],
                   {box.points().begin(), box.points().end()});
      }
    });
    if (best) {
      proposals_.push_back(box.gap_of(best->second));
    }
  }

  /// Adds to each cut's total the leaves of a subtree on one of its sides.
  void add_leaves(const Order& order, Positions cuts, std::size_t side,
                  std::span<const TreeNode> tree, const std::vector<Word>& reached) {
    if (tree.front().feature != no_feature) {
      for (const std::size_t branch : {low, high}) {
        std::vector<Word> part(reached.size());
        problem_->points->passing(tree.front().feature, passing_);
        select(reached, passing_, branch == low, part);
        add_leaves(order, cuts, side, subtrees(tree)[branch], part);
      }
      return;
    }
    positions_.clear();
    std::uint32_t count = 0;
    for (std::size_t at = 0; const std::uint32_t cut : cuts) {
      for (; at < cut; ++at) {
        count += has_bit(reached, order[at]) ? 1U : 0U;
      }
      positions_.push_back(count);
    }
    room_.resize(std::max(room_.size(), order.size() + keeping_overrun));
    losses_.resize(cuts.size());
    search_->stumps().scorer().losses(keeping(order, reached, room_.data(), problem_->kernel),
                                      positions_, losses_.data());
    for (std::size_t i = 0; i < cuts.size(); ++i) {
      totals_[i] = add(totals_[i], losses_[i][side]);
    }
  }

  /// The allowed cut of least loss. `price` puts the losses of some cuts in `totals_`.
  template <class Price>
  std::optional<std::pair<Loss, Cut>> best_cut(Box& box, std::size_t column, const Price& price) {
    box.order(column).find_cuts(cuts_);
    const auto [first, last] = box.allowed(column);
    const auto begin = std::ranges::lower_bound(cuts_, first);
    Positions open(begin, std::upper_bound(begin, cuts_.end(), last));
    std::vector<std::uint32_t> some;
    while (!open.empty()) {
      const std::size_t step =
          problem_->scoring->is_expensive() ? ceil_div(open.size(), samples) : 1;
      some.clear();
      for (std::size_t i = step / 2; step > 1 && i < open.size(); i += step) {
        some.push_back(open[i]);
      }
      totals_.assign(step > 1 ? some.size() : open.size(), 0);
      price(step > 1 ? Positions(some) : open);
      const auto best =
          static_cast<std::size_t>(std::ranges::min_element(totals_) - totals_.begin());
      if (step == 1) {
        return std::pair(totals_[best], Cut{column, open[best]});
      }
      const std::size_t centre = (best * step) + (step / 2);
      open =
          open.first(std::min(open.size(), centre + step)).subspan(centre - std::min(centre, step));
    }
    return std::nullopt;
  }

  const CutProblem* problem_;
  ExactSearch* exact_;
  BoundSearch* search_;
  std::set<Key> seen_;
  std::vector<Gap> proposals_;
  Vector<std::uint32_t> cuts_;
  Vector<std::uint32_t> positions_;
  Vector<std::uint32_t> room_;
  Vector<std::array<Loss, 2>> losses_;
  Vector<Loss> totals_;
  std::vector<Word> passing_;
};

} // namespace sortd::inline v1
