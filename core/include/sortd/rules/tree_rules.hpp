// The rules on a tree's form: its number of leaves, its number of columns, and its top.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "sortd/cost.hpp"

namespace sortd::inline v1 {

/// A place in the skeleton.
struct Slot {
  /// By family, whether a test of it may stand here.
  std::vector<std::uint8_t> families;
  /// The slots of the sides "no" and "yes".
  std::array<std::uint32_t, 2> sides{};
  bool admits_leaf = true;
};

/// The slot of any subtree. Its sides are the same slot again.
inline constexpr std::uint32_t open_slot = 0;

/// With no slots, there are no rules.
struct TreeRules {
  /// Each is 0 if there is no such limit.
  int max_leaves = 0;
  std::size_t max_columns = 0;
  /// The first is the open slot, and the last is the root's.
  std::vector<Slot> slots;
  /// By family, the user's column that it tests.
  std::vector<std::uint32_t> columns;
  /// By family, whether the user's test says "yes" where the feature is false.
  std::vector<std::uint8_t> is_negated;
  /// By family, whether subproblems are shared only by paths that have the same tests of it.
  std::vector<std::uint8_t> is_tracked;
  /// The columns that the skeleton tests, and so every tree.
  std::vector<std::uint32_t> fixed_columns;

  [[nodiscard]] bool empty() const { return slots.empty(); }
  [[nodiscard]] std::uint32_t root() const { return static_cast<std::uint32_t>(slots.size() - 1); }
  [[nodiscard]] bool admits_lone_leaf() const { return empty() || slots.back().admits_leaf; }

  /// The slot on one side of a feature of that family.
  [[nodiscard]] std::uint32_t below(std::uint32_t slot, std::size_t family, bool side) const {
    return slots[slot].sides[side != (is_negated[family] != 0) ? 1 : 0];
  }

  [[nodiscard]] std::size_t column_count() const {
    const auto end = [](const auto& some) { return some.empty() ? 0 : std::ranges::max(some) + 1; };
    return std::max(end(columns), end(fixed_columns));
  }

  void validate(std::size_t families) const {
    const auto fits = [&](const Slot& slot) {
      return slot.families.size() == families && std::ranges::max(slot.sides) < slots.size();
    };
    const bool all_fit = std::ranges::all_of(slots, fits) && columns.size() == families &&
                         is_negated.size() == families && is_tracked.size() == families;
    if (!empty() && !all_fit) {
      throw std::invalid_argument("the rules are for another table");
    }
  }
};

/// Which trees of a subproblem are wanted.
struct Demand {
  /// Stands for any number of leaves from two up.
  static constexpr int any = 0;

  int depth = 0;
  int leaves = any;
  std::uint32_t slot = open_slot;
  /// Whether `leaves` is only the most, as at the root.
  bool or_fewer = false;

  [[nodiscard]] bool is_leaf() const { return leaves == 1; }
  [[nodiscard]] bool admits_stumps() const { return leaves <= 2 || or_fewer; }

  /// Visits each number of leaves that the two sides may have, larger trees first.
  template <class Visit> void for_each_sharing(const Visit& visit) const {
    if (leaves == any) {
      if (depth > 1) {
        visit(any, any);
        visit(any, 1);
        visit(1, any);
      }
      visit(1, 1);
      return;
    }
    const int most = is_unlimited(depth) ? leaves : 1 << static_cast<unsigned>(depth - 1);
    for (int total = std::min(leaves, 2 * most); total >= (or_fewer ? 2 : leaves); --total) {
      for (int left = std::max(1, total - most); left <= std::min(total - 1, most); ++left) {
        visit(left, total - left);
      }
    }
  }

  /// The demand on a side that has so many leaves.
  [[nodiscard]] Demand side(int own_leaves, std::uint32_t own_slot) const {
    const bool limits_depth = own_leaves != any && !is_unlimited(own_leaves - 1);
    return {limits_depth ? std::min(depth - 1, own_leaves - 1) : depth_below(depth), own_leaves,
            own_slot};
  }
};

} // namespace sortd::inline v1
