// The first phase: prove the optimum, and always have a tree to show for the time spent.
#pragma once

#include <algorithm>
#include <cstddef>
#include <mutex>
#include <utility>
#include <vector>

#include "sortd/binary/search/search_team.hpp"
#include "sortd/forest/layout.hpp"
#include "sortd/listing/proof.hpp"
#include "sortd/listing/tree_notes.hpp"
#include "sortd/listing/unlimited_proof.hpp"

namespace sortd::inline v1 {

/// The best tree found so far.
class Incumbent final : public UnlimitedProof::Searches {
public:
  Incumbent(SearchTeam& team, PricedTree leaf, const TreeSpace& space, Monitor& monitor)
      : team_(&team), penalty_(space.pricing.penalty), max_depth_(space.max_depth),
        best_(std::move(leaf)), proof_{.lower_bound = penalty_}, unlimited_(penalty_, monitor) {}

  [[nodiscard]] PricedTree best() const {
    const std::scoped_lock lock(mutex_);
    return best_;
  }

  [[nodiscard]] Cost best_cost() const override {
    const std::scoped_lock lock(mutex_);
    return best_.cost;
  }

  [[nodiscard]] Proof proof() const {
    const std::scoped_lock lock(mutex_);
    // A deeper tree has this many leaves or more.
    const Cost deeper = proof_.depth == max_depth_ ? unbounded : (proof_.depth + 2) * penalty_;
    return {std::min(best_.cost, std::max(proof_.lower_bound, deeper)), proof_.depth};
  }

  /// Tries as the incumbent the best tree of the root's survey, and then a tree of full depth. That
  /// one takes each node's feature from the cache if it is there, and else greedily.
  void grow_greedily() {
    Subproblem& root = team_->root(0);
    OptimalSearch& search = team_->member(0);
    const int surveyed_depth = root.survey.has_stumps ? 2 : 1;
    if (const Feature feature = best_surveyed(root); feature != no_feature) {
      // Shallow trees first, in case the time runs out before the greedy one is complete.
      offer(split(search, root, best_stump(root), 1));
      offer(split(search, root, feature, surveyed_depth));
      note(root, surveyed_depth);
      offer(split(search, root, best_root(search, root), root.depth));
    }
    note(root, surveyed_depth);
  }

  /// Searches until `best` is optimal. Under a depth limit it deepens step by step: each depth
  /// takes a fraction of the time of the next, and hands it a tight limit.
  void prove() {
    if (!has_grown_) {
      grow_greedily();
      has_grown_ = true;
    }
    if (is_unlimited(max_depth_)) {
      unlimited_.run(*this);
      return;
    }
    for (int depth = proof().depth + 1; depth <= max_depth_; ++depth) {
      team_->set_depth(depth);
      search_within(unbounded);
      note(team_->root(0), depth);
    }
    team_->set_depth(max_depth_); // Notes may have settled the last depths since a stop.
  }

  Cost search_within(Cost most) override {
    lookahead_ = 0;
    const auto limit = [&] { return std::min(most, best_cost() - 1); };
    team_->for_root_features(
        limit(), true, [&](OptimalSearch& search, Subproblem& root, Feature f) {
          const Cost beat = limit();
          if (const Cost cost = search.solve_split(root, f, beat); cost <= beat) {
            offer(split(search, root, f, root.depth));
            // The cache may have joined parts into a tree that `split` had to cut short.
            if (best_cost() > cost) {
              throw TooDeep();
            }
          }
          note(root, 0);
        });
    note(team_->root(0), 0);
    return proof().lower_bound;
  }

  void grow_looking_ahead(int depth) override {
    lookahead_ = depth;
    Subproblem& root = team_->root(0);
    OptimalSearch& search = team_->member(0);
    if (const Feature feature = best_root(search, root); feature != no_feature) {
      offer(split(search, root, feature, root.depth));
    }
  }

  void write(NoteWriter& notes) const {
    const std::scoped_lock lock(mutex_);
    write_tree(notes, best_);
    notes.put(proof_.lower_bound, proof_.depth);
    unlimited_.write(notes);
  }

  void read(NoteReader& notes, std::size_t features) {
    offer(read_tree(notes, features, max_depth_));
    const Proof known{notes.cost(), notes.below(std::max(max_depth_, 2) + 1)};
    unlimited_.read(notes);
    const std::scoped_lock lock(mutex_);
    proof_ = {std::max(proof_.lower_bound, known.lower_bound), std::max(proof_.depth, known.depth)};
  }

private:
  void offer(PricedTree tree) {
    const std::scoped_lock lock(mutex_);
    if (tree.cost < best_.cost) {
      best_ = std::move(tree);
    }
  }

  /// Keeps what the root's bounds prove, and that the trees up to some depth are settled.
  void note(const Subproblem& root, int settled_depth) {
    Cost lower = root.depth == max_depth_ ? root.survey.leaf : 0;
    for (Feature f = 0; f < root.features(); ++f) {
      lower = std::min(lower, root.lower(f));
    }
    const std::scoped_lock lock(mutex_);
    proof_ = {std::max(proof_.lower_bound, lower), std::max(proof_.depth, settled_depth)};
  }

  Feature best_root(OptimalSearch& search, Subproblem& problem) {
    Bound known = team_->cache().find(problem.key, problem.depth).value_or(Bound{});
    if (lookahead_ > 0 && !known.is_exact) {
      known = search.solve_at(problem, lookahead_);
      if (known.cost >= problem.survey.leaf) {
        return no_feature;
      }
    }
    return known.root != no_feature ? known.root : best_surveyed(problem);
  }

  /// The first feature of least cost, or `no_feature` if none has a tree.
  template <class CostOf>
  static Feature cheapest(const Subproblem& problem, const CostOf& cost_of) {
    std::pair<Cost, Feature> best{unbounded, no_feature};
    for (Feature f = 0; f < problem.features(); ++f) {
      if (const Cost cost = cost_of(f); cost < best.first) {
        best = {cost, f};
      }
    }
    return best.second;
  }

  /// The root of the best tree in the survey that is not a lone leaf.
  static Feature best_surveyed(Subproblem& problem) {
    const Survey& survey = problem.survey;
    const auto shallow = [&](Literal side) {
      return std::min(survey.leaves[side], survey.stumps[side]);
    };
    return cheapest(problem,
                    [&](Feature f) { return add(shallow({f, false}), shallow({f, true})); });
  }

  /// The root of the best tree of two leaves.
  static Feature best_stump(Subproblem& problem) {
    return cheapest(problem, [&](Feature f) { return problem.survey.leaves.both(f); });
  }

  /// A tree of at most `depth` with that root: optimal where the cache knows how, else greedy.
  PricedTree split(OptimalSearch& search, Subproblem& problem, Feature feature, int depth) {
    PricedTree tree{.cost = 0, .nodes = {{.feature = feature}}};
    for (const bool side : {false, true}) {
      const PricedTree below = subtree(search, problem, {feature, side}, depth - 1);
      tree.cost += below.cost;
      tree.nodes.insert(tree.nodes.end(), below.nodes.begin(), below.nodes.end());
    }
    return tree;
  }

  PricedTree subtree(OptimalSearch& search, Subproblem& parent, Literal side, int depth) {
    PricedTree best{
        .cost = parent.survey.leaves[side],
        .nodes = {
            {.label =
                 search.scorer().labels(parent.depth, side.feature)[side.side ? 1 : 0].label}}};
    if (!can_split_at(depth) || best.cost <= 2 * penalty_) {
      return best;
    }
    Subproblem& problem = search.child(parent, side, search.key_of(parent, side));
    search.open(problem);
    const auto consider = [&](Feature feature, int levels) {
      if (feature != no_feature) {
        if (PricedTree tree = split(search, problem, feature, levels); tree.cost < best.cost) {
          best = std::move(tree);
        }
      }
    };
    consider(best_stump(problem), 1);
    if (depth > 1) {
      consider(best_root(search, problem), depth);
    }
    return best;
  }

  SearchTeam* team_;
  Cost penalty_;
  int max_depth_;
  mutable std::mutex mutex_;
  PricedTree best_;
  Proof proof_;
  UnlimitedProof unlimited_;
  /// If it is not 0, a tree that grows takes each root from the best tree of this depth.
  int lookahead_ = 0;
  bool has_grown_ = false;
};

} // namespace sortd::inline v1
