// Finds the trees that predict something new on given rows.
#pragma once

#include <bit>
#include <span>
#include <vector>

#include "sortd/evaluation/tally.hpp"
#include "sortd/evaluation/unfold.hpp"

namespace sortd::inline v1 {

/// The rank of the first tree with each vector of predictions, ascending.
///
/// A row set's key is a sum over its points. Times a random number for the label and summed over
/// the leaves, it gives a 128-bit hash of the predictions that does not depend on the tree's shape.
inline std::vector<Count> distinct_ranks(const Unfolded& unfolded, Regions& regions) {
  const Forest& forest = unfolded.forest;
  SumTable<Key> hashes(1, regions.monitor());
  std::vector<ValueId> leaves;
  leaves.reserve(forest.leaf_groups());
  for (GroupId leaf = 0; leaf < forest.leaf_groups(); ++leaf) {
    const Key label = random_key(scramble(std::bit_cast<Word>(forest.label(leaf))));
    const Key hash = regions.key(unfolded.leaves[leaf].by_all) * label;
    leaves.push_back(hashes.intern({&hash, 1}));
  }
  const Tally tally(
      forest, leaves, [&](Feature, ValueId a, ValueId b) { return hashes.add(a, b); },
      regions.monitor());
  return tally.first_ranks();
}

} // namespace sortd::inline v1
