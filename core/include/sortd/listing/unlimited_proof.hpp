// The proof of an optimum without a depth limit. It decides the speed, and what a stopped search
// has to show, but any schedule proves the same optimum.
#pragma once

#include <algorithm>

#include "sortd/cost.hpp"
#include "sortd/support/interface.hpp"
#include "sortd/support/monitor.hpp"
#include "sortd/support/notes.hpp"

namespace sortd::inline v1 {

/// Two searches take turns. One proves that no tree is within a rising limit, which gives the lower
/// bound, but no tree until its last pass. The other grows trees with a rising lookahead.
class UnlimitedProof {
public:
  class Searches : public Interface {
  public:
    [[nodiscard]] virtual Cost best_cost() const = 0;
    /// Finds the optimum if it is within the limit. Returns a lower bound on all trees.
    virtual Cost search_within(Cost limit) = 0;
    /// Tries the tree that takes each node's test from the node's best tree of that depth.
    virtual void grow_looking_ahead(int depth) = 0;
  };

  UnlimitedProof(Cost penalty, Monitor& monitor)
      : monitor_(&monitor), lower_(penalty), least_step_(std::max<Cost>(penalty, 1)),
        step_(least_step_) {}

  void run(Searches& searches) {
    const auto is_open = [&] { return lower_ < searches.best_cost(); };
    while (is_open()) {
      monitor_->for_at_most(seconds_left_, [&] {
        while (is_open() && !is_growing_) {
          raise(searches);
        }
        for (; is_open() && depth_ <= largest_depth_limit; ++depth_) {
          searches.grow_looking_ahead(depth_);
        }
      });
      change_turns();
    }
  }

  void write(NoteWriter& notes) const { notes.put(lower_, depth_); }
  void read(NoteReader& notes) {
    lower_ = std::max(lower_, notes.cost());
    depth_ = std::max(depth_, notes.below(any_depth));
  }

private:
  void change_turns() {
    is_growing_ = !is_growing_;
    if (is_growing_) {
      // The pass under way may have too high a limit to end soon.
      step_ = std::max(step_ / 2, least_step_);
      last_seconds_ = 0;
    } else {
      turn_ *= 2;
    }
    seconds_left_ = is_growing_ ? turn_ / 4 : turn_;
  }

  void raise(Searches& searches) {
    const bool is_last = searches.best_cost() - lower_ <= step_ + (step_ / 2);
    const Cost limit = is_last ? searches.best_cost() : lower_ + step_ - 1;
    const double start = monitor_->elapsed();
    lower_ = std::max(lower_, searches.search_within(limit));
    const double seconds = monitor_->elapsed() - start;
    // Each pass repeats much of the one before, so it should take several times as long.
    if (seconds < std::max(8 * last_seconds_, 1e-3)) {
      step_ = std::min(2 * step_, max_tree_cost);
    }
    last_seconds_ = seconds;
  }

  Monitor* monitor_;
  Cost lower_;
  Cost least_step_;
  Cost step_;
  int depth_ = 3;
  double turn_ = 0.01;
  bool is_growing_ = false;
  double seconds_left_ = turn_;
  double last_seconds_ = 0;
};

} // namespace sortd::inline v1
