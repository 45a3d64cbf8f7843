// The searches of all threads over every cutpoint, and the root that they share.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <mutex>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "sortd/cuts/bounds/bound_search.hpp"
#include "sortd/listing/root_pass.hpp"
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

  [[nodiscard]] std::optional<RootPass> open_pass() const { return open_pass_; }
  [[nodiscard]] bool has_all_columns() const { return shared_columns_.empty(); }

  /// Deals out the columns, those with the most cuts first.
  void set_share(Share share) {
    std::vector<std::size_t> order(root_.columns());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, std::greater{}, [&](std::size_t column) {
      return std::pair(problem_->points->cuts_of(column), column);
    });
    shared_columns_.resize(order.size());
    for (std::size_t place = 0; place < order.size(); ++place) {
      shared_columns_[order[place]] = share.has(place) ? 1 : 0;
    }
  }

  Cost sweep_root(Aim& aim) {
    open_pass_ = {root_.depth(), aim.limit, aim.found != nullptr};
    aim.roots = has_all_columns() ? aim.roots : shared_columns_;
    aim.probes = &probes_;
    aim.share = [&](std::size_t items, const Aim::Work& work) {
      parallel_for(*problem_->monitor, items,
                   [&](std::size_t item, std::size_t thread) { work(item, member(thread)); });
    };
    const Cost beyond = member(0).sweep(root_, aim);
    open_pass_.reset();
    return beyond;
  }

  void write(NoteWriter& notes) {
    probes_.write(notes);
    known_.cache().write(notes);
  }

  void read(NoteReader& notes, Pacer& pacer) {
    probes_.read(notes, *problem_->points);
    known_.cache().read(notes, 0, pacer);
    for (std::size_t column = 0; column < root_.columns() && root_.depth() > 1; ++column) {
      root_.ladder(column).clear(); // The next sweep makes it anew, from all the probes.
      member(0).stumps().bound(root_, column, unbounded);
    }
  }

private:
  const CutProblem* problem_;
  KnownBoxes known_;
  RootProbes probes_;
  std::mutex mutex_;
  std::deque<BoundSearch> members_;
  Box root_;
  std::vector<std::uint8_t> shared_columns_;
  std::optional<RootPass> open_pass_;
};

} // namespace sortd::inline v1
