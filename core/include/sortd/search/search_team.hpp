// The searches of all threads, and how they share the work at the root.
#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>
#include <utility>
#include <vector>

#include "sortd/search/optimal_search.hpp"
#include "sortd/support/parallel.hpp"

namespace sortd::inline v1 {

class SearchTeam {
public:
  SearchTeam(const Points& points, const TreeSpace& space, Scoring& scoring, Kernel kernel,
             Monitor& monitor)
      : points_(&points), space_(space), scoring_(&scoring), kernel_(kernel), monitor_(&monitor),
        cache_(&monitor), root_lower_(points.features()), root_upper_(points.features()) {
    std::ranges::fill(root_lower_.all(), 0);
  }

  Cache& cache() { return cache_; }

  OptimalSearch& member(std::size_t thread) {
    const std::scoped_lock lock(mutex_);
    while (members_.size() <= thread) {
      members_.emplace_back(*points_, space_, *scoring_, kernel_, cache_, *monitor_);
      has_root_.push_back(false);
    }
    return members_[thread];
  }

  /// One thread's view of the root, with all that any thread has learnt about its sides.
  Subproblem& root(std::size_t thread) {
    OptimalSearch& search = member(thread);
    Subproblem& problem = search.at(space_.max_depth);
    std::unique_lock lock(mutex_);
    if (!has_root_[thread]) {
      lock.unlock();
      std::ranges::copy(points_->all(), problem.points.begin());
      problem.key = points_->key(problem.points, problem.points);
      search.open(problem);
      lock.lock();
      has_root_[thread] = true;
    }
    const auto lower = problem.large.all();
    const auto upper = problem.upper.all();
    for (std::size_t i = 0; i < lower.size(); ++i) {
      lower[i] = root_lower_.all()[i] = std::max(lower[i], root_lower_.all()[i]);
      upper[i] = root_upper_.all()[i] = std::min(upper[i], root_upper_.all()[i]);
    }
    return problem;
  }

  /// Calls `visit` on the root features that may have a tree within `limit`, in parallel.
  void for_root_features(Cost limit,
                         const std::function<void(OptimalSearch&, Subproblem&, Feature)>& visit) {
    const Subproblem& first = root(0);
    std::vector<std::pair<Cost, Feature>> order;
    for (Feature f = 0; f < first.features(); ++f) {
      if (first.lower(f) <= limit) {
        order.emplace_back(first.upper.both(f), f);
      }
    }
    std::ranges::sort(order);
    parallel_for(*monitor_, order.size(), [&](std::size_t item, std::size_t thread) {
      OptimalSearch& search = member(thread);
      search.pacer().spend(points_->features());
      visit(search, root(thread), order[item].second);
      root(thread);
    });
  }

private:
  const Points* points_;
  TreeSpace space_;
  Scoring* scoring_;
  Kernel kernel_;
  Monitor* monitor_;
  Cache cache_;
  std::mutex mutex_;
  std::deque<OptimalSearch> members_;
  std::vector<bool> has_root_;
  SideCosts root_lower_;
  SideCosts root_upper_;
};

} // namespace sortd::inline v1
