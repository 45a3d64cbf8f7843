// What passes between the sieve and its caller. docs/extending/algorithm.md has the method.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>

#include "sortd/forest/layout.hpp"

namespace sortd::inline v1 {

/// The indices of a tree's totals, each a sum over its leaves. The constraints' sums come last.
namespace channel {
/// The cost under the relaxation, which the engine searches by, less its floor.
inline constexpr std::size_t search_cost = 0;
inline constexpr std::size_t leaves = 1;
/// The true cost, by which the set is ordered.
inline constexpr std::size_t cost = 2;
inline constexpr std::size_t first_sum = 3;
} // namespace channel

/// Each limit holds if a weighted sum of a tree's channels, plus a constant, is negative. The
/// numbers may be of any size: each has `digits` signed digits, the least first.
struct LinearLimits {
  static constexpr unsigned digit_bits = 40;

  std::size_t digits = 1;
  /// By limit, where its terms end, and its constant.
  std::span<const std::int64_t> ends;
  std::span<const std::int64_t> constants;
  /// By term.
  std::span<const std::int64_t> channels;
  std::span<const std::int64_t> factors;

  /// For the tree whose totals are those of these two together.
  [[nodiscard]] bool hold_for(const std::int64_t* left, const std::int64_t* right) const {
    std::size_t first = 0;
    for (std::size_t limit = 0; limit < ends.size(); ++limit) {
      const auto end = static_cast<std::size_t>(ends[limit]);
      __extension__ __int128 sum = 0;
      // Dropping each finished digit rounds down, which keeps the sign.
      for (std::size_t digit = 0; digit < digits; ++digit) {
        sum = (sum >> digit_bits) + constants[(limit * digits) + digit];
        for (std::size_t term = first; term < end; ++term) {
          sum += decltype(sum){factors[(term * digits) + digit]} *
                 (left[channels[term]] + right[channels[term]]);
        }
      }
      if (sum >= 0) {
        return false;
      }
      first = end;
    }
    return true;
  }
};

/// The directions in which predictions must be monotone, and which inputs pass each test. It has no
/// directions if there is no such rule.
///
/// A column's inputs are divided into atoms: a missing value, the values that have an order, and
/// each category. The ordered values are divided further by places, which number the thresholds.
struct OrderRules {
  static constexpr std::int64_t values_atom = 2;
  static constexpr std::int64_t nowhere = -1;
  /// The totals that the rule adds to a bundle. See `Monotone`.
  static constexpr std::size_t channels = 3;

  /// By column: 1, -1 or 0.
  std::span<const std::int64_t> directions;
  /// By test: its family, the place of its threshold or `nowhere`, and a number that names it in
  /// every run.
  std::span<const std::int64_t> families;
  std::span<const std::int64_t> places;
  std::span<const std::int64_t> names;
  /// By family: its column, and the side that the values up to a threshold are on.
  std::span<const std::int64_t> columns;
  std::span<const std::int64_t> low_sides;
  /// By family and side, the atoms that have inputs there, in so many words.
  std::span<const std::int64_t> atoms;
  std::size_t words = 1;
  /// Empty if a leaf's label is its prediction. Otherwise four numbers for each row: the coarse
  /// parts of its weight and its weighted output, and then the fine parts. All their sums are
  /// exact.
  std::span<const double> terms;

  [[nodiscard]] bool empty() const { return directions.empty(); }
  [[nodiscard]] std::size_t family_of(Feature test) const {
    return static_cast<std::size_t>(families[test]);
  }
  [[nodiscard]] std::size_t column_of(Feature test) const {
    return static_cast<std::size_t>(columns[family_of(test)]);
  }
  [[nodiscard]] bool low_side(Feature test) const { return low_sides[family_of(test)] != 0; }
};

/// Does not own its arrays. Every sum of a column's cells must stay below 2^60.
struct SieveRules {
  /// Row-major: what a row adds to one channel if its leaf has one label. The first columns are the
  /// engine's costs by label, and the next the true costs by label.
  std::span<const std::int64_t> cells;
  /// For each column after those, its label and then its channel.
  std::span<const std::int64_t> places;
  /// 0 if the leaves keep the labels and the costs that the engine gives them.
  std::size_t labels = 0;
  std::size_t channels = channel::first_sum;
  /// The true cost of a leaf.
  Cost penalty = 0;
  bool takes_any_label = true;
  bool ignores_trivial_extensions = false;
  LinearLimits limits{};
  OrderRules order{};

  /// The number of a bundle's totals.
  [[nodiscard]] std::size_t width() const {
    return channels + (order.empty() ? 0 : OrderRules::channels);
  }
  [[nodiscard]] std::size_t columns() const { return (2 * labels) + (places.size() / 2); }
};

/// The sieve visits the trees of search cost up to `bound`, and keeps those that cost up to `most`.
struct SieveBand {
  Cost bound = 0;
  Cost lookahead = 0;
  Cost most = 0;
  /// It gives up once it has done more work than this.
  std::size_t most_work = std::numeric_limits<std::size_t>::max();
};

struct Sifted {
  /// The trees up to `most` that meet the limits. With none, the best visited tree that meets them.
  ForestLayout forest{};
  /// The number of trees in the forest, rounded to a double.
  double trees = 0;
  /// The work done: 1 for each pair of subtrees visited, and 1 for every two points summed.
  std::size_t work = 0;
  /// False if it gave up. Then it has nothing but the work.
  bool is_whole = true;
  /// Lower bounds on the other trees that pass: on the search cost of those that were not visited,
  /// and on the cost of those that were.
  Cost unvisited = 0;
  Cost passed_over = 0;
};

} // namespace sortd::inline v1
