// Where the sieve gets its leaves: the engine's own, or one for each label that they may take.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "sortd/listing/solution_group.hpp"
#include "sortd/support/interface.hpp"

namespace sortd::inline v1 {

/// What one leaf may be.
struct LeafChoices {
  struct Choice {
    GroupId group;
    std::int64_t* totals;
  };

  std::vector<Choice> choices;
  /// A second label that is best, if any. A leaf takes it only to differ from its sibling.
  std::optional<Choice> tied;
  /// Room for the totals.
  std::vector<std::int64_t> totals;
};

/// Its leaf groups carry `leaf_bit`. What it returns is valid until the next call of its kind.
class LeafSupply : public Interface {
public:
  using Sides = std::array<LeafChoices, 2>;

  /// Moves to some points. `own` is their leaf as the engine has it.
  virtual LeafChoices& enter(Bits points, const SolutionGroup& own) = 0;
  /// The leaves on both sides of a test of those points.
  virtual Sides& split(Bits points, Bits test, const std::array<SolutionGroup, 2>& own) = 0;

  [[nodiscard]] virtual double label(GroupId leaf) const = 0;
  /// The number that monotonicity is about.
  [[nodiscard]] virtual double prediction(GroupId leaf) const { return label(leaf); }
  /// Whether its label is not its best.
  [[nodiscard]] virtual bool is_marked(GroupId /*leaf*/) const { return false; }

  /// The work done: 1 for every two points summed.
  std::size_t work = 0;

protected:
  /// The side of a test that is likely the smaller, and so the quicker to sum. A few words tell.
  static bool smaller_side(Bits points, Bits test) {
    int lead = 0;
    for (std::size_t w = 0; w < points.size(); w += 1 + (points.size() / 8)) {
      lead += std::popcount(points[w] & test[w]) - std::popcount(points[w] & ~test[w]);
    }
    return lead < 0;
  }
};

} // namespace sortd::inline v1
