// One subproblem's sorted solutions, shared by every path that reaches the subproblem.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "sortd/search/branch_helper.hpp"
#include "sortd/search/leaf_helper.hpp"

namespace sortd::inline v1 {

/// What one thread needs to work on search nodes.
struct Workbench {
  Workbench(OptimalSearch& searcher, GroupStore& groups, bool ignores_trivial, Monitor& monitor)
      : search(&searcher), store(&groups), ignore_trivial(ignores_trivial), solutions(monitor),
        windows(&monitor) {}

  OptimalSearch* search;
  GroupStore* store;
  bool ignore_trivial;
  SolutionBatch solutions;
  Vector<Window> windows;
  std::vector<Cost> nexts;
  std::vector<BranchHelper> helpers;
};

/// Trees of two leaves, or stumps, are most of the solutions and need no children, so they are
/// listed straight from a survey. Branch helpers make the larger trees.
class SearchNode : public SolutionList {
public:
  SearchNode(const SearchNode* parent, Literal literal, Key key, int depth, Cost first_bound,
             std::pmr::memory_resource* memory)
      : SolutionList(first_bound, memory), key_(key), parent_(parent), literal_(literal),
        depth_(depth), stumps_(memory), helpers_(memory), unlisted_stumps_(first_bound),
        unlisted_branches_(depth > 1 ? first_bound : unbounded) {}

  [[nodiscard]] int depth() const { return depth_; }
  [[nodiscard]] std::span<BranchHelper> helpers() { return helpers_; }
  /// The upper bound for the band under way: the largest that any parent needs, or -1.
  [[nodiscard]] Cost budget() const { return budget_; }
  void set_budget(Cost budget) { budget_ = budget; }

  [[nodiscard]] bool needs_survey() const { return unlisted() <= budget_; }
  /// False if the horizon leaves room for stumps alone, so that a survey of depth 1 will do.
  bool needs_helpers(Cost horizon, Cost penalty) {
    unlisted_branches_ = std::max(unlisted_branches_, 3 * penalty);
    return unlisted_branches_ <= horizon;
  }

  /// A node keeps the path by which it was first reached, which is smaller than its points.
  void locate(const Points& points, Subproblem& problem) const {
    problem.key = key_;
    std::ranges::copy(points.all(), problem.points.begin());
    for (const SearchNode* node = this; node->parent_ != nullptr; node = node->parent_) {
      select(problem.points, points.column(node->literal_.feature), node->literal_.side,
             problem.points);
    }
  }

  /// Lists the stumps up to `horizon`. They wait until the list has reached their cost.
  void add_stumps(Subproblem& problem, Cost horizon, LeafHelper& leaves, Workbench& bench) {
    if (unlisted_stumps_ > horizon) {
      return;
    }
    bench.solutions.clear();
    Cost beyond = unbounded;
    for (Feature f = 0; f < problem.lower.features(); ++f) {
      const Cost cost = problem.survey.leaves.both(f);
      beyond = std::min(beyond, cost > horizon ? cost : unbounded);
      if (cost < unlisted_stumps_ || cost > horizon) {
        continue;
      }
      if (const auto pair = bench.ignore_trivial ? leaves.differing_leaves(f) : leaves.leaves(f)) {
        bench.solutions.add({f, (*pair)[0], (*pair)[1]}, cost, 2, 1);
      }
    }
    bench.solutions.commit(*bench.store, depth_ == 1 ? groups : stumps_, bench.search->pacer());
    unlisted_stumps_ = beyond;
    next = depth_ == 1 ? beyond : next;
  }

  /// Gives a helper to each feature with a larger tree within `horizon`. The others cost no
  /// memory, and are not solved further than it takes to show that they are beyond it.
  void add_helpers(Subproblem& problem, Cost horizon, LeafHelper& leaves, Workbench& bench) {
    // Helpers stay sorted by feature, which fixes the order inside each group.
    bench.helpers.clear();
    Cost beyond = unbounded;
    auto kept = helpers_.begin();
    for (Feature f = 0; f < problem.lower.features(); ++f) {
      if (kept != helpers_.end() && kept->feature == f) {
        bench.helpers.push_back(*kept++);
        continue;
      }
      OptimalSearch& search = *bench.search;
      const bool may_fit = search.branch_bound(problem, f) <= horizon &&
                           search.solve_split(problem, f, horizon) <= horizon;
      if (const Cost bound = search.branch_bound(problem, f); may_fit && bound <= horizon) {
        bench.helpers.push_back(make_helper(problem, f, leaves.leaves(f), search));
      } else {
        beyond = std::min(beyond, bound);
      }
    }
    helpers_.assign(bench.helpers.begin(), bench.helpers.end());
    unlisted_branches_ = beyond;
  }

  /// Extends the list to the budget, from helpers whose sides have been extended to theirs.
  void merge(std::size_t allowance, Workbench& bench) {
    bench.nexts.clear();
    Pacer& pacer = bench.search->pacer();
    pacer.spend(4 * helpers_.size());
    BandCollector band({done_, budget_}, bench.windows, pacer);
    for (const BranchHelper& helper : helpers_) {
      bench.nexts.push_back(helper.next <= budget_ ? helper.collect(band) : helper.next);
    }
    if (band.size() > allowance) {
      throw BandTooWide();
    }
    band.fill(bench.solutions);
    const auto waiting = std::ranges::upper_bound(stumps_, budget_, {}, &SolutionGroup::cost);
    bench.solutions.commit(*bench.store, groups, pacer, {stumps_.begin(), waiting});

    stumps_.erase(stumps_.begin(), waiting);
    done_ = budget_;
    next = std::min(unlisted(), stumps_.empty() ? unbounded : stumps_.front().cost);
    for (std::size_t i = 0; i < helpers_.size(); ++i) {
      helpers_[i].next = bench.nexts[i];
      next = std::min(next, bench.nexts[i]);
    }
  }

private:
  [[nodiscard]] Cost unlisted() const { return std::min(unlisted_stumps_, unlisted_branches_); }

  static BranchHelper make_helper(const Subproblem& problem, Feature feature,
                                  const LeafHelper::Pair& leaves, const OptimalSearch& search) {
    const auto side = [&](Literal literal, GroupId leaf) {
      return BranchHelper::Side{.best = problem.lower[literal],
                                .split_bound = search.split_bound(problem, literal),
                                .leaf = {.cost = problem.survey.leaves[literal], .id = leaf}};
    };
    return {feature, side({feature, false}, leaves[0]), side({feature, true}, leaves[1]),
            search.branch_bound(problem, feature)};
  }

  Key key_;
  const SearchNode* parent_;
  Literal literal_;
  int depth_;
  Vector<SolutionGroup> stumps_;
  Vector<BranchHelper> helpers_;
  /// Lower bounds on the stumps not listed yet, and on the trees of features without a helper.
  Cost unlisted_stumps_;
  Cost unlisted_branches_;
  /// The list holds every tree up to this cost.
  Cost done_ = -1;
  Cost budget_ = -1;
};

} // namespace sortd::inline v1
