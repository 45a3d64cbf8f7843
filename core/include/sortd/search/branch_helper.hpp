// The trees of a search node that have one given root feature and more than two leaves.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "sortd/search/solution_batch.hpp"
#include "sortd/search/solution_group.hpp"

namespace sortd::inline v1 {

/// A subproblem's trees, lone leaf aside, as far as they are known.
struct SolutionList {
  SolutionList(Cost first_bound, std::pmr::memory_resource* memory)
      : groups(memory), next(first_bound) {}

  Vector<SolutionGroup> groups;
  /// A lower bound on the trees that `groups` does not hold yet.
  Cost next;
};

/// The costs above `after`, up to and including `until`.
struct Band {
  Cost after = -1;
  Cost until = -1;
};

/// Thrown when a band turns out to hold far more solutions than were wanted.
struct BandTooWide : std::exception {};

/// The trees with one root feature, one left group, and a right group from a run of them.
struct Window {
  Feature feature;
  const SolutionGroup* left;
  std::span<const SolutionGroup> right;
};

/// Finds one band's solutions as windows, so that their number is known before any is made.
class BandCollector {
public:
  BandCollector(Band band, Vector<Window>& windows, Pacer& pacer)
      : band_(band), windows_(&windows), pacer_(&pacer) {
    windows.clear();
  }

  [[nodiscard]] std::size_t size() const { return size_; }

  void fill(SolutionBatch& batch) const {
    batch.clear(size_);
    for (const auto& [feature, left, right] : *windows_) {
      pacer_->spend(4 * right.size());
      for (const SolutionGroup& other : right) {
        batch.add({feature, left->id, other.id}, left->cost + other.cost,
                  left->leaves + other.leaves, left->trees * other.trees);
      }
    }
  }

  /// Starts on the next helper.
  Cost take_next() { return std::exchange(next_, unbounded); }
  void note_beyond(Cost cost) { next_ = std::min(next_, cost); }

  /// The part of a Cartesian sum that lies in the band: a window that slides down `right`.
  void add_sums(Feature feature, std::span<const SolutionGroup> left,
                std::span<const SolutionGroup> right) {
    if (left.empty() || right.empty()) {
      return;
    }
    auto end = right.end();
    auto begin = end;
    for (const SolutionGroup& group : left) {
      end = first_above(right.begin(), end, band_.until - group.cost);
      begin = std::min(begin, end);
      while (begin != right.begin() && group.cost + (begin - 1)->cost > band_.after) {
        --begin;
      }
      if (end != right.end()) {
        note_beyond(group.cost + end->cost);
      }
      if (end == right.begin()) {
        return;
      }
      pacer_->spend(4);
      if (begin != end) {
        size_ += static_cast<std::size_t>(end - begin);
        windows_->push_back({feature, &group, {begin, end}});
      }
    }
  }

private:
  using Iterator = std::span<const SolutionGroup>::iterator;

  /// The answer is mostly at or just before `end`.
  static Iterator first_above(Iterator begin, Iterator end, Cost cost) {
    for (int tries = 0; tries < 4; ++tries, --end) {
      if (end == begin || (end - 1)->cost <= cost) {
        return end;
      }
    }
    return std::ranges::upper_bound(begin, end, cost, {}, &SolutionGroup::cost);
  }

  Band band_;
  Vector<Window>* windows_;
  std::size_t size_ = 0;
  Pacer* pacer_;
  Cost next_ = unbounded;
};

struct BranchHelper {
  struct Side {
    /// At most the side's optimum. The other side's upper bound is the node's budget less this.
    Cost best = 0;
    /// A lower bound on the side's splits. Its search node is made once a budget reaches this.
    Cost split_bound = 0;
    SolutionGroup leaf;
    SolutionList* splits = nullptr;

    [[nodiscard]] Cost next() const {
      return splits != nullptr ? std::max(splits->next, split_bound) : split_bound;
    }
    [[nodiscard]] std::span<const SolutionGroup> groups() const {
      return splits != nullptr ? splits->groups : std::span<const SolutionGroup>();
    }
  };

  Feature feature;
  /// What its entries call the feature.
  Feature test;
  Side left;
  Side right;
  /// A lower bound on the trees that this helper has not yielded yet.
  Cost next;

  /// Yields the band's trees and returns the new `next`. Both sides must cover the band.
  Cost collect(BandCollector& band) const {
    band.add_sums(test, {&left.leaf, 1}, right.groups());
    band.add_sums(test, left.groups(), {&right.leaf, 1});
    band.add_sums(test, left.groups(), right.groups());
    band.note_beyond(add(left.next(), right.best));
    band.note_beyond(add(right.next(), left.best));
    return band.take_next();
  }
};

} // namespace sortd::inline v1
