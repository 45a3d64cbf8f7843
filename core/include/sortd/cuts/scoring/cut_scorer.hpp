// What the search over every cutpoint asks of an objective, with its type out of sight.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "sortd/cuts/scoring/bins.hpp"
#include "sortd/objective.hpp"
#include "sortd/support/interface.hpp"

namespace sortd::inline v1 {

/// The sides of a cut. The low one passes its test, and so is the right subtree.
inline constexpr std::size_t low = 0;
inline constexpr std::size_t high = 1;

/// Ascending positions in an order. They may repeat, and may leave a side empty.
using Positions = std::span<const std::uint32_t>;

/// Lower bounds on the trees of one side of a cut: its lone leaf, and all others.
struct SideBound {
  Cost leaf = 0;
  Cost split = 0;

  [[nodiscard]] Cost best() const { return std::min(leaf, split); }
  void raise(const SideBound& other) {
    *this = {std::max(leaf, other.leaf), std::max(split, other.split)};
  }
};

struct BestCut {
  /// The loss of all the points as one leaf.
  Loss whole;
  /// That of the first best cut. If no cut beats `whole`, it is `whole`, and the position is 0.
  Loss loss;
  std::size_t position;

  bool operator==(const BestCut&) const = default;
};

/// Prices leaves exactly, less the floor. Each thread has its own.
class CutScorer : public Interface {
public:
  /// The losses on both sides of each cut. That of an empty side is 0.
  virtual void losses(const Order& order, Positions cuts, std::array<Loss, 2>* out) = 0;
  /// The same with labels. No side is empty.
  virtual void leaves(const Order& order, Positions cuts, std::array<Leaf, 2>* out) = 0;
  /// The best of the cuts from one position to another, if that is quicker than pricing them all.
  virtual std::optional<BestCut> best_cut(const Order& /*order*/, std::size_t /*first*/,
                                          std::size_t /*last*/) {
    return std::nullopt;
  }
  /// On both sides of all the cuts, the costs of the leaf and of the best tree of any depth that
  /// cuts this column alone. Its leaves may be empty. False if the objective has no quick way.
  virtual bool segment(const Order& /*order*/, Positions /*cuts*/, const Pricing& /*pricing*/,
                       std::array<SideBound, 2>* /*out*/) {
    return false;
  }
};

/// The positions in an order from the end of the stretch before, up to `end`. Only the subsets with
/// a bit in `open` may be cut there.
struct Stretch {
  std::uint32_t end;
  std::uint32_t open;
};
using Stretches = std::span<const Stretch>;

/// Bounds the best stump of many subsets of some points at once, a vector lane for each subset.
class SubsetScanner : public Interface {
public:
  static constexpr std::size_t most_subsets = 32;
  using Losses = std::array<Loss, most_subsets>;

  [[nodiscard]] virtual std::size_t subsets() const = 0;
  /// `members` has for each point a bit for each subset that holds it. Gives lower bounds on their
  /// leaves.
  virtual void start(Bits points, const std::uint32_t* members, Losses& leaves) = 0;
  /// Lower bounds on any two leaves that a cut in this order of the same points makes of a subset,
  /// in a stretch that is open to the subset. One leaf may be empty, whatever the stretches.
  virtual void scan(const Order& order, Stretches stretches, Losses& stumps) = 0;
};

/// One thread's coarse bounds on the trees of depth two, from the bins of pairs of columns.
class Grid : public Interface {
public:
  [[nodiscard]] virtual const Bins& bins() const = 0;
  /// The fewest points for which the grid pays.
  [[nodiscard]] virtual std::size_t least_points() const = 0;
  /// Works out the trees with their root in some columns. Those of other columns stay as they are.
  virtual void fill(Bits points, std::span<const std::uint32_t> roots, Pacer& pacer) = 0;
  /// For each edge of a root's bins: on one side, lower bounds on the leaf and on the stumps.
  virtual void sides(std::size_t root, std::size_t side, std::array<Loss, 2>* out) const = 0;
  /// A lower bound on the stumps of one column, on one side of an edge.
  [[nodiscard]] virtual Loss stump(std::size_t root, std::size_t edge, std::size_t side,
                                   std::size_t column) const = 0;
};

/// Stands for a slack or a swing without limit.
inline constexpr Cost limitless = max_tree_cost;

/// How the best tree of some points bounds that of others. See docs/extending/objectives.md.
struct CutLaws {
  /// The most by which rounding lets a tree's loss fall when points are added.
  Loss slack = limitless;
  /// By point, the most that it adds to a tree's loss. Empty if there is no such limit.
  std::span<const Loss> swings;
};

/// An objective prepared for one table. Shared by all threads.
class CutScoring : public Interface {
public:
  [[nodiscard]] virtual std::unique_ptr<CutScorer> make_scorer(Pacer& pacer) = 0;
  /// Null if the objective has no scanner.
  [[nodiscard]] virtual std::unique_ptr<SubsetScanner> make_scanner() const { return nullptr; }
  /// Null if the objective has no grid, or if a grid would not pay.
  [[nodiscard]] virtual std::unique_ptr<Grid> make_grid() const { return nullptr; }
  [[nodiscard]] virtual CutLaws laws() const = 0;
  /// Whether one leaf takes as long as a pass over its rows.
  [[nodiscard]] virtual bool is_expensive() const { return false; }
  [[nodiscard]] virtual Loss floor() const { return 0; }
  [[nodiscard]] virtual std::size_t label_count() const { return 0; }
};

} // namespace sortd::inline v1
