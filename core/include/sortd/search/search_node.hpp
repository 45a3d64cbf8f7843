// One subproblem's sorted solutions, shared by every path that reaches the subproblem.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "sortd/search/branch_helper.hpp"

namespace sortd::inline v1 {

/// What one thread needs to work on search nodes.
struct Workbench {
  Workbench(OptimalSearch& searcher, GroupStore& groups, bool ignores_trivial, Monitor& monitor)
      : search(&searcher), store(&groups), ignore_trivial(ignores_trivial), solutions(monitor) {}

  OptimalSearch* search;
  GroupStore* store;
  bool ignore_trivial;
  SolutionBatch solutions;
  std::vector<Cost> nexts;
  std::vector<std::uint8_t> marks;
};

class SearchNode : public SolutionList {
public:
  SearchNode(const SearchNode* parent, Literal literal, Key key, int depth, Cost first_bound,
             std::pmr::memory_resource* memory)
      : SolutionList(first_bound, memory), key_(key), parent_(parent), literal_(literal),
        depth_(depth), helpers_(memory), unlisted_(first_bound) {}

  [[nodiscard]] int depth() const { return depth_; }
  [[nodiscard]] std::span<BranchHelper> helpers() { return helpers_; }
  /// The upper bound for the band under way: the largest that any parent needs, or -1.
  [[nodiscard]] Cost budget() const { return budget_; }
  void set_budget(Cost budget) { budget_ = budget; }
  [[nodiscard]] bool lacks_helpers() const { return unlisted_ <= budget_; }

  /// A node keeps the path by which it was first reached, which is smaller than its points.
  void locate(const Points& points, Subproblem& problem) const {
    problem.key = key_;
    std::ranges::copy(points.all(), problem.points.begin());
    for (const SearchNode* node = this; node->parent_ != nullptr; node = node->parent_) {
      select(problem.points, points.column(node->literal_.feature), node->literal_.side,
             problem.points);
    }
  }

  /// Gives a helper to each feature whose best tree is within `horizon`. The others cost no
  /// memory, and are not solved further than it takes to show that they are beyond it.
  void add_helpers(Subproblem& problem, Cost horizon, Workbench& bench) {
    constexpr std::uint8_t none = 0;
    constexpr std::uint8_t old = 1;
    constexpr std::uint8_t fresh = 2;
    std::vector<std::uint8_t>& marks = bench.marks;
    marks.assign(problem.lower.features(), none);
    for (const BranchHelper& helper : helpers_) {
      marks[helper.feature] = old;
    }
    std::size_t size = helpers_.size();
    for (Feature f = 0; f < marks.size(); ++f) {
      if (marks[f] == none && bench.search->solve_split(problem, f, horizon) <= horizon) {
        marks[f] = fresh;
        ++size;
      }
    }
    // Helpers stay sorted by feature, which fixes the order inside each group.
    Vector<BranchHelper> merged(helpers_.get_allocator());
    merged.reserve(size);
    Cost unlisted = unbounded;
    auto kept = helpers_.begin();
    for (Feature f = 0; f < marks.size(); ++f) {
      if (marks[f] == none) {
        unlisted = std::min(unlisted, problem.lower.both(f));
      } else {
        merged.push_back(marks[f] == old ? *kept++ : make_helper(problem, f, bench));
      }
    }
    helpers_.swap(merged);
    unlisted_ = unlisted;
  }

  /// At depth 1 each feature is one solution, so they are listed directly, up to `horizon`.
  void add_stumps(Subproblem& problem, Cost horizon, Workbench& bench) {
    bench.solutions.clear();
    Cost beyond = unbounded;
    for (Feature f = 0; f < problem.lower.features(); ++f) {
      const Cost cost = problem.survey.leaves.both(f);
      if (cost > horizon) {
        beyond = std::min(beyond, cost);
      } else if (cost > done_) {
        LeafPair(*bench.search, problem, f, bench.ignore_trivial, *bench.store)
            .add_to(bench.solutions, f);
      }
    }
    commit(horizon, bench);
    next = unlisted_ = beyond;
  }

  /// Extends the list to the budget, from helpers whose sides have been extended to theirs.
  void merge(std::size_t allowance, Workbench& bench) {
    bench.solutions.clear();
    bench.nexts.clear();
    Pacer& pacer = bench.search->pacer();
    pacer.spend(4 * helpers_.size());
    BandCollector band({done_, budget_}, allowance, bench.solutions, pacer);
    for (const BranchHelper& helper : helpers_) {
      bench.nexts.push_back(helper.next <= budget_ ? helper.collect(band) : helper.next);
    }
    commit(budget_, bench);
    next = unlisted_;
    for (std::size_t i = 0; i < helpers_.size(); ++i) {
      helpers_[i].next = bench.nexts[i];
      next = std::min(next, bench.nexts[i]);
    }
  }

private:
  static BranchHelper make_helper(Subproblem& problem, Feature feature, Workbench& bench) {
    const auto side = [&](Literal literal) {
      const Cost best = problem.lower[literal];
      return BranchHelper::Side{best, std::max(best, bench.search->split_bound(problem, literal))};
    };
    return {.feature = feature,
            .leaves = {*bench.search, problem, feature, bench.ignore_trivial, *bench.store},
            .left = side({feature, false}),
            .right = side({feature, true}),
            .next = problem.lower.both(feature)};
  }

  void commit(Cost until, Workbench& bench) {
    bench.solutions.commit(*bench.store, groups, bench.search->pacer());
    done_ = until;
  }

  Key key_;
  const SearchNode* parent_;
  Literal literal_;
  int depth_;
  Vector<BranchHelper> helpers_;
  /// A lower bound on the trees of the features without a helper.
  Cost unlisted_;
  /// The list holds every tree up to this cost.
  Cost done_ = -1;
  Cost budget_ = -1;
};

} // namespace sortd::inline v1
