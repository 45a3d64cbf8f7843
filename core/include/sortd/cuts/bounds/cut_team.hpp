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
      : problem_(&problem), known_(*problem.monitor), probes_(*problem.monitor),
        root_(problem, problem.space.max_depth) {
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
    aim.probes = &probes_;
    aim.share = [&](std::size_t items, const Aim::Work& work) {
      parallel_for(*problem_->monitor, items,
                   [&](std::size_t item, std::size_t thread) { work(item, member(thread)); });
    };
    return member(0).sweep(root_, aim);
  }

  void write(NoteWriter& notes) {
    probes_.write(notes);
    known_.cache().write(notes);
  }

  void read(NoteReader& notes, Pacer& pacer) {
    probes_.read(notes, *problem_->points);
    known_.cache().read(notes, 0, pacer);
  }

private:
  const CutProblem* problem_;
  KnownBoxes known_;
  RootProbes probes_;
  std::mutex mutex_;
  std::deque<BoundSearch> members_;
  Box root_;
};

} // namespace sortd::inline v1
