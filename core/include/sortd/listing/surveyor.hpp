// What a search under rules asks of a table: the splits of any set of points, with lower bounds.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

#include "sortd/objective.hpp"
#include "sortd/support/interface.hpp"
#include "sortd/support/monitor.hpp"
#include "sortd/support/row_groups.hpp"

namespace sortd::inline v1 {

/// Tests that every rule treats alike: one binary feature, or all the cuts of a ranked column.
using Family = std::uint32_t;
/// A byte for each family: whether it belongs.
using FamilySet = std::span<const std::uint8_t>;

/// One way to split some points. Its bounds are those of trees without rules.
struct Fork {
  struct Side {
    Cost leaf = unbounded;
    /// Lower bounds on the side's trees of two leaves, and on those of more.
    Cost stump = unbounded;
    Cost large = unbounded;

    [[nodiscard]] Cost shallow() const { return std::min(leaf, stump); }
  };

  Feature feature = 0;
  Family family = 0;
  /// Where the feature is false, and where it is true.
  std::array<Side, 2> sides;
  /// A lower bound on the trees with this root and more than two leaves.
  Cost branch = 0;

  [[nodiscard]] Cost stump() const { return sides[0].leaf + sides[1].leaf; }
};

/// One thread's view of the table. It has a subproblem open at each depth, which stays open during
/// work at lower depths. Costs leave out the floor.
class Surveyor : public Interface {
public:
  /// Whether `open` takes as long whatever the horizon.
  [[nodiscard]] virtual bool is_thorough() const = 0;
  /// Whether the `stump` of a fork's side is the best stump's cost, as a rule.
  [[nodiscard]] virtual bool knows_stumps(int depth) = 0;

  /// Gives the allowed forks that may have a tree within the horizon, ascending by feature. Returns
  /// a lower bound on the trees of the other allowed ones. A negative horizon only opens the
  /// points.
  virtual Cost open(Bits points, int depth, FamilySet allowed, Cost horizon,
                    Vector<Fork>& forks) = 0;
  /// Lets later subproblems inherit what was proven about the open one.
  virtual void close(int /*depth*/) {}
  /// A lower bound on the trees with an allowed root, for a surveyor that is not thorough.
  virtual Cost bound_splits(Bits /*points*/, int /*depth*/, FamilySet /*allowed*/) { return 0; }

  /// Raises the bounds on a side, to its optimum or beyond the limit. Unless `is_needed`, it may
  /// skip a search that takes as long as opening the side would.
  virtual void tighten(int depth, Fork& fork, bool side, Cost limit, bool is_needed) = 0;
  /// The cost of each family's best stump on one side, if `is_thorough` and `knows_stumps`.
  virtual void price_stumps(int /*depth*/, Literal /*side*/, std::span<const Family> /*families*/,
                            std::span<Cost> /*costs*/) {}

  virtual std::array<Leaf, 2> leaves(int depth, Feature feature) = 0;
  /// The feature's number in the forest's entries.
  virtual Feature test_of(int /*depth*/, Feature feature) { return feature; }
  /// The points on which a feature is true. Valid until the next call.
  virtual Bits passing(Feature feature) = 0;
};

} // namespace sortd::inline v1
