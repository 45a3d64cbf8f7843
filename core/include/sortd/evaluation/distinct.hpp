// Finds the trees that predict something new on given rows, or on any input.
#pragma once

#include <bit>
#include <span>
#include <vector>

#include "sortd/evaluation/tally.hpp"
#include "sortd/evaluation/unfold.hpp"

namespace sortd::inline v1 {

/// The rank of the first tree with each vector of predictions, ascending.
///
/// A region's key is a sum over its inputs. Times a random number for the label and summed over
/// the leaves, it gives a 128-bit hash of the predictions that does not depend on the tree's shape.
template <class AnyRegions>
std::vector<Count> distinct_ranks(const Unfolded& unfolded, AnyRegions& regions) {
  using Hash = decltype(regions.key(0));
  const Forest& forest = unfolded.forest;
  SumTable<Hash> hashes(1, regions.monitor());
  std::vector<ValueId> leaves;
  leaves.reserve(forest.leaf_groups());
  for (GroupId leaf = 0; leaf < forest.leaf_groups(); ++leaf) {
    const double number = forest.label(leaf) + 0.0; // The sum makes -0 the same as 0.
    const Hash label{random_key(scramble(std::bit_cast<Word>(number)))};
    const Hash hash = regions.key(unfolded.leaves[leaf].by_all) * label;
    leaves.push_back(hashes.intern({&hash, 1}));
  }
  const Tally tally(
      forest, leaves, [&](Feature, ValueId a, ValueId b) { return hashes.add(a, b); },
      regions.monitor());
  return tally.first_ranks();
}

} // namespace sortd::inline v1
