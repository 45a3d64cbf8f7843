// The searches of all threads over every cutpoint, and the root that they share.
#pragma once

#include <cstddef>
#include <deque>
#include <mutex>

#include "sortd/cuts/bounds/bound_search.hpp"
#include "sortd/support/parallel.hpp"

namespace sortd::inline v1 {

class CutTeam {
public:
  explicit CutTeam(const CutProblem& problem)
      : problem_(&problem), known_(*problem.monitor), root_(problem, problem.space.max_depth) {
    root_.become_root();
  }

  BoundSearch& member(std::size_t thread) {
    const std::scoped_lock lock(mutex_);
    while (members_.size() <= thread) {
      members_.emplace_back(*problem_, known_);
    }
    return members_[thread];
  }

  /// The root keeps its probes, so each sweep goes on from the last.
  Box& root() { return root_; }

  Cost sweep_root(Aim& aim) {
    aim.share = [&](std::size_t items, const Aim::Work& work) {
      parallel_for(*problem_->monitor, items,
                   [&](std::size_t item, std::size_t thread) { work(item, member(thread)); });
    };
    return member(0).sweep(root_, aim);
  }

private:
  const CutProblem* problem_;
  KnownBoxes known_;
  std::mutex mutex_;
  std::deque<BoundSearch> members_;
  Box root_;
};

} // namespace sortd::inline v1
