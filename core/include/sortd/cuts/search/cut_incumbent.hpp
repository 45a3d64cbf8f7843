// The first phase over every cutpoint: prove the optimum, and always have a tree to show.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <functional>
#include <mutex>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "sortd/cuts/bounds/cut_team.hpp"
#include "sortd/cuts/search/exact_search.hpp"
#include "sortd/listing/tree_notes.hpp"
#include "sortd/listing/unlimited_proof.hpp"

namespace sortd::inline v1 {

class CutIncumbent final : public UnlimitedProof::Searches {
public:
  CutIncumbent(const CutProblem& problem, CutTeam& team, ExactSearch& exact, Gaps& gaps,
               PricedTree leaf)
      : problem_(&problem), team_(&team), exact_(&exact), gaps_(&gaps), best_(std::move(leaf)),
        unlimited_(problem.penalty(), *problem.monitor) {}

  [[nodiscard]] PricedTree best() const {
    const std::scoped_lock lock(mutex_);
    return best_;
  }

  [[nodiscard]] Cost best_cost() const override {
    const std::scoped_lock lock(mutex_);
    return best_.cost;
  }

  [[nodiscard]] Cost lower_bound() const { return lower_bound_; }

  /// Searches until `best` is optimal.
  void prove() {
    const int depth = team_->root().depth();
    // Looking two levels ahead finds better trees, but at depth two it would be the whole search.
    for (; first_lookahead_ <= std::clamp(depth - 1, 1, 2); ++first_lookahead_) {
      grow_looking_ahead(first_lookahead_);
    }
    if (is_unlimited(depth)) {
      unlimited_.run(*this);
    } else if (depth > 1) {
      search_within(unbounded);
    }
  }

  void grow_looking_ahead(int depth) override {
    offer(greedy(team_->member(0), team_->root(), depth, best()));
  }

  Cost search_within(Cost most) override {
    Box& root = team_->root();
    // Without a depth limit, most bounds end just above the limit. If that were below the optimum,
    // the listing would have to prove them all again.
    const Cost gain = is_unlimited(root.depth()) ? 0 : 1;
    Aim aim{.limit = std::min(most, best_cost() - gain),
            .skips_dominated = is_unlimited(root.depth())};
    aim.found = [&](BoundSearch& search, const Cut& cut, const Probe& probe) {
      if (ExactSearch::is_allowed(root, cut)) {
        const Cost limit = aim.limit;
        const auto [below, above] = exact_->solve_sides(search, root, cut, probe, limit);
        if (below + above <= limit) {
          offer(exact_->best_split(search, root, cut));
          aim.lower_to(below + above - gain);
        }
      }
    };
    team_->sweep_root(aim);
    if (team_->has_all_columns()) {
      lower_bound_ = std::min(best_cost(), std::max(aim.limit + 1, root.least_bound()));
    }
    return lower_bound_;
  }

  /// Takes a tree that was found elsewhere, whose tests are features of the table.
  void adopt(const PricedTree& tree) {
    std::span<const TreeNode> nodes(tree.nodes);
    offer({tree.cost, by_gaps(team_->root(), nodes)});
  }

  void write(NoteWriter& notes) const {
    PricedTree tree = best();
    for (TreeNode& node : tree.nodes) {
      node.feature = node.feature == no_feature ? no_feature : gaps_->at(node.feature).first;
    }
    write_tree(notes, tree);
    notes.put(lower_bound_.load(), first_lookahead_);
    unlimited_.write(notes);
  }

  void read(NoteReader& notes) {
    adopt(read_tree(notes, problem_->points->features(), problem_->space.max_depth));
    lower_bound_ = std::max(lower_bound_.load(), notes.cost());
    first_lookahead_ = std::max(first_lookahead_, notes.below(any_depth));
    unlimited_.read(notes);
  }

private:
  void offer(PricedTree tree) {
    const std::scoped_lock lock(mutex_);
    if (tree.cost < best_.cost) {
      best_ = std::move(tree);
    }
  }

  /// Takes the root of the best tree of a few levels, and goes on likewise on both sides.
  PricedTree greedy(BoundSearch& search, Box& box, int lookahead, const PricedTree& otherwise) {
    if (!can_split_at(box.depth())) {
      return otherwise;
    }
    Feature root = no_feature;
    if (box.depth() > lookahead && lookahead > 1) {
      Box& shallow = search.box(lookahead);
      shallow.become(box);
      root = exact_->solve(search, shallow, unbounded - 1).root;
    } else if (lookahead > 1) {
      root = exact_->solve(search, box, otherwise.cost).root;
    } else {
      for (std::size_t column = 0; column < box.columns(); ++column) {
        search.stumps().bound(box, column, otherwise.cost - 1);
      }
      const auto stump = ExactSearch::best_stump(search, box, otherwise.cost - 1);
      root = stump ? box.feature_of(stump->second) : no_feature;
    }
    if (root == no_feature) {
      return otherwise;
    }
    return exact_->split(
        search, box, exact_->cut_of(box, root),
        [&](Box& side, const PricedTree& leaf) { return greedy(search, side, lookahead, leaf); });
  }

  /// Takes the first subtree off `nodes`, and returns it with threshold gaps in place of features.
  std::vector<TreeNode> by_gaps(Box& box, std::span<const TreeNode>& nodes) {
    const TreeNode node = nodes.front();
    nodes = nodes.subspan(1);
    if (node.feature == no_feature) {
      return {node};
    }
    const Cut cut = exact_->cut_of(box, node.feature);
    if (cut.position == 0 || cut.position == box.size()) {
      throw std::invalid_argument("the tree has an empty leaf");
    }
    std::array<std::vector<TreeNode>, 2> sides;
    for (const std::size_t side : {high, low}) {
      sides[side] = by_gaps(team_->member(0).side_of(box, cut, side), nodes);
    }
    const Cut own = ExactSearch::is_allowed(box, cut) ? cut : test_for_missing(box, cut);
    if (own.column != cut.column &&
        problem_->points->is_missing(cut.column, box.order(own.column)[0])) {
      std::swap(sides[low], sides[high]);
    }
    sides[high].insert(sides[high].begin(), {.feature = gaps_->id_of(box, own)});
    sides[high].insert(sides[high].end(), sides[low].begin(), sides[low].end());
    return std::move(sides[high]);
  }

  /// `cut` parts a column's values from its missing ones. Finds an allowed cut that does the same.
  Cut test_for_missing(Box& box, const Cut& cut) const {
    const auto is_missing = [&](std::uint32_t item) {
      return problem_->points->is_missing(cut.column, Order::point_of(item));
    };
    const auto are_alike = [&](std::span<const std::uint32_t> items) {
      return std::ranges::adjacent_find(items, std::not_equal_to{}, is_missing) == items.end();
    };
    for (std::size_t column = 0; column < box.columns(); ++column) {
      const Order order = box.order(column);
      if (ExactSearch::is_allowed(box, {column, order.last_value}) &&
          are_alike(order.items.first(order.last_value)) &&
          are_alike(order.items.subspan(order.last_value))) {
        return {column, order.last_value};
      }
    }
    throw std::invalid_argument("the tree has a test that the table does not allow");
  }

  const CutProblem* problem_;
  CutTeam* team_;
  ExactSearch* exact_;
  Gaps* gaps_;
  int first_lookahead_ = 1;
  mutable std::mutex mutex_;
  PricedTree best_;
  std::atomic<Cost> lower_bound_ = 0;
  UnlimitedProof unlimited_;
};

} // namespace sortd::inline v1
