// The similarity bound: taking points out of a set lowers the cost of its best tree by at most the
// swing of those points. So a lower bound for one set gives one for each similar set.
#pragma once

#include <cstddef>
#include <span>

#include "sortd/binary/scoring/side_costs.hpp"
#include "sortd/binary/scoring/sketches.hpp"
#include "sortd/support/interface.hpp"

namespace sortd::inline v1 {

/// The bounds are on large trees, and hold even if those trees may have empty leaves.
class Similarity : public Interface {
public:
  /// Given that trees on `known` cost at least `cost`, raises the bounds of the sides that share
  /// most of its points, in the subproblem last surveyed at `depth`. That must be 3 or more. A
  /// `known` of `no_feature` and "false" stands for all the points.
  virtual void propagate(int depth, Literal known, Cost cost, SideCosts& large) = 0;

  /// `Sketches::nearest`, with the best instructions at hand.
  virtual std::span<std::size_t> nearest(const Sketches& sketches, Bits ours,
                                         std::span<std::size_t> places) = 0;

  /// Raises `large`, the bounds on the sides of `ours`, by the `bounds` on those of `theirs`.
  virtual void inherit(Bits theirs, const Cost* bounds, Bits ours, SideCosts& large) = 0;
};

} // namespace sortd::inline v1
