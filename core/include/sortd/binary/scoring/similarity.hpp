// The similarity bound: a tree for some points also serves others, at the price of at most the
// swing of the points that only those have.
#pragma once

#include <cstddef>
#include <span>

#include "sortd/binary/scoring/side_costs.hpp"
#include "sortd/binary/scoring/sketches.hpp"
#include "sortd/support/interface.hpp"

namespace sortd::inline v1 {

/// Its bounds are on large trees, and hold even if their leaves may be empty.
class Similarity : public Interface {
public:
  /// Given that trees on `known` cost at least `cost`, raises the bounds of the sides that share
  /// most of its points, in the subproblem last surveyed at `depth`. That must be 3 or more. A
  /// `known` of `no_feature` and "false" stands for all the points.
  virtual void propagate(int depth, Literal known, Cost cost, SideCosts& large) = 0;

  /// `Sketches::nearest`, with the best instructions at hand.
  virtual std::span<std::size_t> nearest(const Sketches& sketches, Bits ours,
                                         std::span<std::size_t> places) = 0;

  /// Raises the bounds of our sides by those of the same sides of their points.
  virtual void inherit(Bits theirs, const Cost* bounds, Bits ours, SideCosts& large) = 0;
};

} // namespace sortd::inline v1
