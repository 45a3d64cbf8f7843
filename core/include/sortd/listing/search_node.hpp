// One subproblem's sorted solutions, shared by every path that reaches the subproblem.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "sortd/listing/branch_helper.hpp"
#include "sortd/listing/solution_batch.hpp"
#include "sortd/listing/sorted_band.hpp"
#include "sortd/support/row_groups.hpp"

namespace sortd::inline v1 {

/// Orders the search nodes: each is in a lower layer than all its parents. As a rule it is the
/// depth.
using Layer = std::uint32_t;

/// What one thread needs to work on search nodes.
struct Workbench {
  Workbench(std::size_t index, GroupStore& groups, Monitor& limits)
      : thread(index), store(&groups), monitor(&limits), pacer(limits), solutions(limits),
        windows(&limits), helpers(&limits) {}

  /// Gives back the scratch space of a large band.
  void tidy() {
    if (constexpr std::size_t many = 1U << 16U;
        windows.capacity() > many || solutions.capacity() > many) {
      windows = Vector<Window>(monitor);
      solutions = SolutionBatch(*monitor);
    }
  }

  std::size_t thread;
  GroupStore* store;
  Monitor* monitor;
  Pacer pacer;
  SolutionBatch solutions;
  Vector<Window> windows;
  std::vector<Cost> nexts;
  std::vector<Solution> stumps;
  Vector<BranchHelper> helpers;
};

/// Trees of two leaves, or stumps, are most of the solutions and need no children, so they are
/// listed straight from a survey. Branch helpers make the larger trees.
class SearchNode : public SolutionList {
public:
  SearchNode(const SearchNode* parent, Literal literal, Key key, int depth, Layer layer,
             Cost first_bound, std::pmr::memory_resource* memory)
      : SolutionList(first_bound, memory), key_(key), parent_(parent), literal_(literal),
        depth_(depth), layer_(layer), stumps_(memory), helpers_(memory),
        unlisted_stumps_(first_bound), unlisted_branches_(depth > 1 ? first_bound : unbounded),
        done_(parent == nullptr ? first_bound - 1 : -1) {}

  [[nodiscard]] Key key() const { return key_; }
  [[nodiscard]] int depth() const { return depth_; }
  [[nodiscard]] Layer layer() const { return layer_; }
  [[nodiscard]] bool is_root() const { return parent_ == nullptr; }
  [[nodiscard]] std::span<BranchHelper> helpers() { return helpers_; }
  [[nodiscard]] std::span<const BranchHelper> helpers() const { return helpers_; }
  [[nodiscard]] bool has_helper(Feature feature) const {
    return std::ranges::binary_search(helpers_, feature, {}, &BranchHelper::feature);
  }
  /// The stumps that a survey has found and no band has merged, by cost.
  [[nodiscard]] std::span<const SolutionGroup> stumps() const {
    return depth_ == 1 ? groups : stumps_;
  }
  /// The upper bound for the band under way: the largest that any parent needs, or -1.
  [[nodiscard]] Cost budget() const { return budget_; }
  void set_budget(Cost budget) { budget_ = budget; }

  /// A lower bound on the trees that are not among its stumps or its helpers' trees.
  [[nodiscard]] Cost unlisted() const { return std::min(unlisted_stumps_, unlisted_branches_); }
  [[nodiscard]] bool needs_survey() const { return unlisted() <= budget_; }
  /// False if the horizon leaves room for stumps alone, so that a survey of depth 1 will do.
  bool needs_helpers(Cost horizon, Cost penalty) {
    unlisted_branches_ = std::max(unlisted_branches_, 3 * penalty);
    return unlisted_branches_ <= horizon;
  }

  /// A node keeps the path by which it was first reached, which is smaller than its points.
  template <class Visit> void for_each_literal(const Visit& visit) const {
    for (const SearchNode* node = this; !node->is_root(); node = node->parent_) {
      visit(node->literal_);
    }
  }

  /// Every stump that costs less than this has been found.
  [[nodiscard]] Cost unlisted_stumps() const { return unlisted_stumps_; }

  /// Takes the stumps in the bench's solutions. They wait until the list has reached their cost.
  /// `beyond` is a lower bound on the rest.
  void add_stumps(Workbench& bench, Cost beyond) {
    bench.solutions.commit(*bench.store, depth_ == 1 ? groups : stumps_, bench.pacer);
    leave_stumps(beyond);
  }

  /// The same for stumps that are in order.
  void add_stumps(std::span<const Solution> sorted, Workbench& bench, Cost beyond) {
    commit_sorted(sorted, *bench.store, depth_ == 1 ? groups : stumps_, bench.pacer);
    leave_stumps(beyond);
  }

  /// Takes the bench's helpers, which include the old ones. Their order, as a rule by feature,
  /// fixes the order inside each group. `beyond` is a lower bound on the other features' trees.
  void set_helpers(const Workbench& bench, Cost beyond) {
    helpers_.assign(bench.helpers.begin(), bench.helpers.end());
    unlisted_branches_ = beyond;
  }

  /// Extends the list to the budget, from helpers whose sides have been extended to their budgets.
  /// If a lower cost already gives `wanted` more trees, the budget is lowered to that cost.
  void merge(std::size_t most_solutions, double wanted, Workbench& bench) {
    BandCollector band = collect(bench);
    if (const Cost enough = band.cost_reaching(wanted); enough < budget_) {
      budget_ = enough;
      band = collect(bench);
    }
    if (band.size() > most_solutions) {
      throw BandTooWide();
    }
    const auto waiting = std::ranges::upper_bound(stumps_, budget_, {}, &SolutionGroup::cost);
    commit(band, {stumps_.begin(), waiting}, bench);

    stumps_.erase(stumps_.begin(), waiting);
    done_ = budget_;
    next = std::min(unlisted(), stumps_.empty() ? unbounded : stumps_.front().cost);
    for (std::size_t i = 0; i < helpers_.size(); ++i) {
      helpers_[i].next = bench.nexts[i];
      next = std::min(next, bench.nexts[i]);
    }
  }

private:
  void leave_stumps(Cost beyond) {
    unlisted_stumps_ = beyond;
    next = depth_ == 1 ? beyond : next;
  }

  BandCollector collect(Workbench& bench) const {
    bench.nexts.clear();
    bench.pacer.spend(4 * helpers_.size());
    for (const BranchHelper& helper : helpers_) {
      __builtin_prefetch(helper.left.groups().data());
      __builtin_prefetch(helper.right.groups().data());
    }
    BandCollector band({done_, budget_}, bench.windows, bench.pacer);
    for (const BranchHelper& helper : helpers_) {
      bench.nexts.push_back(helper.next <= budget_ ? helper.collect(band) : helper.next);
    }
    return band;
  }

  void commit(const BandCollector& band, std::span<const SolutionGroup> stumps, Workbench& bench) {
    if (SortedBand::suits(band.band())) {
      const SortedBand sorted(band, *bench.monitor, bench.pacer);
      commit_sorted(sorted.solutions(), *bench.store, groups, bench.pacer, stumps);
      return;
    }
    bench.solutions.clear(band.size());
    band.for_each([&](const Solution& own) {
      bench.solutions.add(own.entry, own.cost, own.leaves, own.trees);
    });
    bench.solutions.commit(*bench.store, groups, bench.pacer, stumps);
  }

  Key key_;
  const SearchNode* parent_;
  Literal literal_;
  int depth_;
  Layer layer_;
  Vector<SolutionGroup> stumps_;
  Vector<BranchHelper> helpers_;
  /// Lower bounds on the stumps not listed yet, and on the trees of features without a helper.
  Cost unlisted_stumps_;
  Cost unlisted_branches_;
  /// The list holds every tree up to this cost.
  Cost done_;
  Cost budget_ = -1;
};

} // namespace sortd::inline v1
