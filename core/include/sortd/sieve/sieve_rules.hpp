// What passes between the sieve and its caller. docs/algorithm.md has the method.
#pragma once

#include <cstddef>
#include <cstdint>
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

/// Does not own its arrays. Every sum of a column's cells must stay below 2^60.
struct SieveRules {
  /// Row-major: what a row adds to one channel if its leaf has one label. The first columns are the
  /// engine's costs by label, and the next the true costs by label.
  std::span<const std::int64_t> cells;
  /// For each column after those, its label and then its channel.
  std::span<const std::int64_t> places;
  std::size_t labels = 0;
  std::size_t channels = channel::first_sum;
  /// The true cost of a leaf.
  Cost penalty = 0;
  bool takes_any_label = true;
  bool ignores_trivial_extensions = false;
  LinearLimits limits;

  [[nodiscard]] std::size_t columns() const { return (2 * labels) + (places.size() / 2); }
};

/// The sieve visits the trees of search cost up to `bound`, and keeps those that cost up to `most`.
struct SieveBand {
  Cost bound = 0;
  Cost lookahead = 0;
  Cost most = 0;
};

struct Sifted {
  /// The trees up to `most` that meet the limits. With none, the best visited tree that meets them.
  ForestLayout forest;
  /// The number of trees in the forest, rounded to a double.
  double trees = 0;
  /// The work done: 1 for each pair of subtrees visited, and 1 for every two points summed.
  std::size_t work = 0;
};

} // namespace sortd::inline v1
