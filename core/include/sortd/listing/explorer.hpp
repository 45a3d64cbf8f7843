// What the engine asks of a kind of table: the optimum, and the splits of each search node.
#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "sortd/forest/layout.hpp"
#include "sortd/listing/band_schedule.hpp"
#include "sortd/listing/proof.hpp"
#include "sortd/listing/search_node.hpp"
#include "sortd/support/interface.hpp"

namespace sortd::inline v1 {

/// The search node on one side of a test.
struct SideNode {
  Literal side;
  SearchNode* node;
};

/// Its costs leave out the floor. Any call may be stopped, and goes on when it is made again.
class Explorer : public Interface {
public:
  [[nodiscard]] virtual const RowGroups& points() const = 0;
  /// The loss that the points pay in every tree.
  [[nodiscard]] virtual Loss floor() const = 0;
  /// If the labels are known to be the whole numbers below some count, that count. Otherwise 0.
  [[nodiscard]] virtual std::size_t label_count() const = 0;
  /// How many copies of the forest the memory limit has to leave room for.
  [[nodiscard]] virtual std::size_t forest_copies() const { return 1; }

  /// Searches until `best` is optimal.
  virtual void prove() = 0;
  [[nodiscard]] virtual PricedTree best() const = 0;
  /// What is proven so far.
  [[nodiscard]] virtual Proof proof() const { return {}; }
  /// Once the optimum is proven.
  [[nodiscard]] virtual Pace pace() const = 0;

  /// An approximate explorer has settled its trees only up to this cost.
  [[nodiscard]] virtual Cost frontier() const { return unbounded; }
  /// Moves the frontier on. The search nodes made so far are of no use afterwards.
  virtual void advance_frontier() {}

  /// Gives a node its stumps up to `horizon`, and a helper for each feature with a larger tree
  /// within it. Nodes other than the root may be surveyed in parallel.
  virtual void survey(SearchNode& node, Cost horizon, Workbench& bench) = 0;

  /// May survey some of the nodes below `parent` at once, if that is quicker than one by one. With
  /// `is_fresh`, the last survey was of `parent`. It is called only if there is one thread.
  virtual void survey_sides(const SearchNode& /*parent*/, bool /*is_fresh*/,
                            std::span<const SideNode> /*sides*/, Cost /*lookahead*/,
                            Workbench& /*bench*/) {}

  /// Chooses the node that `key_of` speaks of.
  virtual void locate(const SearchNode& node) = 0;
  virtual Key key_of(Literal side) = 0;

  /// A feature of the table that parts a node's points as one of its tests does.
  [[nodiscard]] virtual Feature feature_of(Feature test) const { return test; }
  /// The points on which a feature is true. Valid until the next call.
  virtual Bits passing(Feature feature) = 0;
};

} // namespace sortd::inline v1
