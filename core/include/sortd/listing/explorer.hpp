// What the listing asks of the search over a table: the optimum, and each search node's splits.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>

#include "sortd/forest/layout.hpp"
#include "sortd/listing/band_schedule.hpp"
#include "sortd/listing/proof.hpp"
#include "sortd/listing/root_pass.hpp"
#include "sortd/listing/search_node.hpp"
#include "sortd/listing/surveyor.hpp"
#include "sortd/support/interface.hpp"
#include "sortd/support/notes.hpp"

namespace sortd::inline v1 {

/// The search node on one side of a test.
struct SideNode {
  Literal side;
  SearchNode* node;
};

/// An explorer's costs leave out the floor. A call that was stopped resumes when it is made again.
class Explorer : public Interface {
public:
  [[nodiscard]] virtual const RowGroups& points() const = 0;
  /// The loss that the points pay in every tree.
  [[nodiscard]] virtual Loss floor() const = 0;
  /// If the labels are known to be the whole numbers below some count, that count. Otherwise 0.
  [[nodiscard]] virtual std::size_t label_count() const = 0;
  /// How many copies of the forest the memory limit has to leave room for.
  [[nodiscard]] virtual std::size_t forest_copies() const { return 1; }

  /// Searches until `optimum` is known.
  virtual void prove() = 0;
  [[nodiscard]] virtual PricedTree best() const = 0;
  /// Where the listing starts. No tree costs less, and as a rule some tree costs that.
  [[nodiscard]] virtual Cost optimum() const { return best().cost; }
  /// What is proven so far.
  [[nodiscard]] virtual Proof proof() const { return {}; }
  /// How wide the bands should be.
  [[nodiscard]] virtual Pace pace(Cost optimum) const = 0;

  /// Writes down the bounds and the incumbent. A poll may call this while the search runs.
  virtual void write(NoteWriter& notes) = 0;
  /// Takes in what an explorer of the same problem has written. No search may be running.
  virtual void read(NoteReader& notes, Pacer& pacer) = 0;

  /// The pass that the last stop has cut short, if any.
  [[nodiscard]] virtual std::optional<RootPass> open_pass() const = 0;
  /// Does a share of another explorer's pass. Afterwards it serves only for more shares, and for
  /// notes.
  virtual void work_on(const RootPass& pass, Share share) = 0;

  /// The cost up to which an approximate explorer has decided which trees it allows.
  [[nodiscard]] virtual Cost frontier() const { return unbounded; }
  /// Raises the frontier. The search nodes made so far are of no use afterwards.
  virtual void advance_frontier() {}

  /// Gives a node its stumps up to `horizon`, and a helper for each feature with a larger tree
  /// within it. Nodes other than the root may be surveyed in parallel.
  virtual void survey(SearchNode& node, Cost horizon, Workbench& bench) = 0;

  /// May survey several children of `parent` together, if that is quicker. `is_fresh` says that the
  /// last survey was of `parent`. Called only if there is one thread.
  virtual void survey_sides(const SearchNode& /*parent*/, bool /*is_fresh*/,
                            std::span<const SideNode> /*sides*/, Cost /*lookahead*/,
                            Workbench& /*bench*/) {}

  /// Announces the node that the next calls of `keys_of` are about.
  virtual void locate(const SearchNode& /*node*/) {}
  /// The keys of the search nodes on both sides of a helper's feature.
  virtual std::array<Key, 2> keys_of(const SearchNode& node, Feature feature) = 0;
  /// Without a depth limit, the layer of the search node on one side of a helper's feature. Paths
  /// of any length may lead to that node, so its number of points stands in for its depth.
  virtual Layer layer_of(Literal side) = 0;

  /// A feature of the table that parts a node's points as one of its tests does.
  [[nodiscard]] virtual Feature feature_of(Feature test) const { return test; }
  /// The points on which a feature is true. Valid until the next call.
  virtual Bits passing(Feature feature) = 0;

  /// For a search under rules, which then takes the place of `prove` and `survey`.
  virtual Surveyor& surveyor(std::size_t thread) = 0;
};

} // namespace sortd::inline v1
