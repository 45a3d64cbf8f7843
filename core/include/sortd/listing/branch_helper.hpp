// The trees of a search node that have one given root feature and more than two leaves.
#pragma once

#include <algorithm>
#include <span>

#include "sortd/listing/band_collector.hpp"
#include "sortd/listing/solution_group.hpp"

namespace sortd::inline v1 {

/// A subproblem's trees, lone leaf aside, as far as they are known.
struct SolutionList {
  SolutionList(Cost first_bound, std::pmr::memory_resource* memory)
      : groups(memory), next(first_bound) {}

  Vector<SolutionGroup> groups;
  /// A lower bound on the trees that `groups` does not hold yet.
  Cost next;
  /// A lower bound on the trees that pass the sieve, from its earlier passes.
  Cost least_sifted = 0;
};

struct BranchHelper {
  struct Side {
    /// At most the side's optimum. The other side's upper bound is the node's budget less this.
    Cost best = 0;
    /// A lower bound on the side's splits. Its search node is made once a budget reaches this.
    Cost split_bound = 0;
    /// Its cost is `unbounded` if a rule forbids it.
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
  /// The feature's number in the forest's entries. Over every cutpoint, that of its threshold gap.
  Feature test;
  Side left;
  Side right;
  /// A lower bound on the trees that this helper has not yielded yet.
  Cost next;

  /// Raises the bounds by what the sieve has learnt of the sides.
  void heed_sides() {
    for (Side* side : {&left, &right}) {
      if (side->splits != nullptr && side->splits->least_sifted > side->split_bound) {
        side->split_bound = side->splits->least_sifted;
        side->best = std::max(side->best, std::min(side->leaf.cost, side->split_bound));
        next = std::max(
            next, std::min(add(left.split_bound, right.best), add(left.best, right.split_bound)));
      }
    }
  }

  /// Yields the band's trees and returns the new `next`. Both sides must be listed far enough.
  Cost collect(BandCollector& band) const {
    band.add_run(test, left.leaf, right.groups(), true);
    band.add_run(test, right.leaf, left.groups(), false);
    band.add_sums(test, left.groups(), right.groups());
    band.note_beyond(add(left.next(), right.best));
    band.note_beyond(add(right.next(), left.best));
    return band.take_next();
  }
};

} // namespace sortd::inline v1
