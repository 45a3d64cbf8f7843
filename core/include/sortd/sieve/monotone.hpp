// Tells whether two monotone subtrees are in order across the test that joins them.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "sortd/sieve/leaf_supply.hpp"
#include "sortd/sieve/tree_bundles.hpp"

namespace sortd::inline v1 {

/// The inputs that take some path: for each column, some atoms and a range of places.
class Region {
public:
  explicit Region(const OrderRules& rules)
      : rules_(&rules), width_(2 + rules.words), cells_(rules.directions.size() * width_, -1) {
    for (std::size_t column = 0; column < rules.directions.size(); ++column) {
      cells_[(column * width_) + 1] = std::numeric_limits<std::int64_t>::max();
    }
  }

  /// Calls `work` with the region narrowed to one side of a test. True if that side is empty.
  template <class Work> bool within(Feature test, bool side, const Work& work) {
    const std::size_t family = rules_->family_of(test);
    std::int64_t* own = &cells_[rules_->column_of(test) * width_];
    const std::size_t mark = saved_.size();
    saved_.insert(saved_.end(), own, own + width_);
    if (const std::int64_t place = rules_->places[test]; place != OrderRules::nowhere) {
      if (side == rules_->low_side(test)) {
        own[1] = std::min(own[1], place);
      } else {
        own[0] = std::max(own[0], place);
      }
    }
    own[2] &= own[0] < own[1] ? -1 : ~OrderRules::values_atom;
    std::int64_t any = 0;
    for (std::size_t w = 0; w < rules_->words; ++w) {
      any |= own[2 + w] &= rules_->atoms[(((2 * family) + (side ? 1 : 0)) * rules_->words) + w];
    }
    const bool result = any == 0 || work();
    std::copy_n(&saved_[mark], width_, own);
    saved_.resize(mark);
    return result;
  }

  /// Whether it has values on both sides of a test's threshold.
  [[nodiscard]] bool straddles(Feature test) const {
    const std::int64_t* own = &cells_[rules_->column_of(test) * width_];
    const std::int64_t place = rules_->places[test];
    return (own[2] & OrderRules::values_atom) != 0 && own[0] < place && place < own[1];
  }

private:
  const OrderRules* rules_;
  std::size_t width_;
  /// By column: the place that values lie above, the one that they are at most at, and the atoms.
  std::vector<std::int64_t> cells_;
  std::vector<std::int64_t> saved_;
};

/// Subtrees that are monotone themselves need only agree where they meet: on the inputs just below
/// and just above the threshold between them.
///
/// So that one tree can stand for its bundle, a bundle below a constrained test has three more
/// totals: a hash of the function that its trees compute, and their least and largest prediction.
class Monotone {
public:
  Monotone(const SieveRules& rules, const TreeBundles& bundles, const LeafSupply& leaves)
      : rules_(&rules.order), first_(rules.channels), bundles_(&bundles), leaves_(&leaves),
        region_(rules.order) {}

  Region& region() { return region_; }

  /// Whether the sides of this test have to be compared.
  [[nodiscard]] bool constrains(Feature test) const {
    return rules_->directions[rules_->column_of(test)] != 0 && region_.straddles(test);
  }

  void describe(const LeafChoices::Choice& leaf) const {
    const std::int64_t own = ordered(leaves_->prediction(leaf.group));
    leaf.totals[first_] = static_cast<std::int64_t>(scramble(static_cast<Word>(own)));
    leaf.totals[first_ + 1] = leaf.totals[first_ + 2] = own;
  }

  /// Sets those three totals of a split. If no test above it is constrained, they are left at 0.
  void describe(Feature test, const std::int64_t* left, const std::int64_t* right, bool is_watched,
                std::int64_t* totals) const {
    const auto both = static_cast<std::int64_t>(
        scramble(scramble(scramble(static_cast<Word>(rules_->names[test])) ^
                          static_cast<Word>(left[first_])) +
                 static_cast<Word>(right[first_])));
    totals[first_] = left[first_] == right[first_] ? left[first_] : both;
    totals[first_ + 1] = std::min(left[first_ + 1], right[first_ + 1]);
    totals[first_ + 2] = std::max(left[first_ + 2], right[first_ + 2]);
    if (!is_watched) {
      std::fill_n(totals + first_, OrderRules::channels, 0);
    }
  }

  /// For an entry whose test is constrained, in the current region.
  bool holds_for(const Entry& entry) {
    column_ = rules_->column_of(entry.feature);
    place_ = rules_->places[entry.feature];
    lesser_is_low_ = rules_->directions[column_] > 0;
    const bool right_is_lesser = rules_->low_side(entry.feature) == lesser_is_low_;
    return right_is_lesser ? is_below(entry.right, entry.left) : is_below(entry.left, entry.right);
  }

  /// The number of comparisons so far.
  std::size_t work = 0;

private:
  /// An integer that compares as the number does.
  static std::int64_t ordered(double number) {
    const auto bits = std::bit_cast<std::int64_t>(number + 0.0);
    return bits < 0 ? bits ^ std::numeric_limits<std::int64_t>::max() : bits;
  }

  static bool is_leaf(GroupId group) { return (group & leaf_bit) != 0; }

  [[nodiscard]] std::int64_t extreme(GroupId group, bool is_largest) const {
    return is_leaf(group) ? ordered(leaves_->prediction(group))
                          : bundles_->totals(group)[first_ + (is_largest ? 2 : 1)];
  }

  /// Whether `lesser` nowhere predicts more than `greater`, where the two meet.
  bool is_below(GroupId lesser, GroupId greater) {
    ++work;
    if (extreme(lesser, true) <= extreme(greater, false)) {
      return true;
    }
    if (extreme(lesser, false) > extreme(greater, true)) {
      return false;
    }
    const bool opens_lesser = !is_leaf(lesser);
    const Entry& entry = bundles_->any_entry(opens_lesser ? lesser : greater);
    const auto follow = [&](bool side) {
      const GroupId next = side ? entry.right : entry.left;
      return opens_lesser ? is_below(next, greater) : is_below(lesser, next);
    };
    if (rules_->column_of(entry.feature) == column_) {
      return follow(side_at_threshold(entry.feature, opens_lesser == lesser_is_low_));
    }
    return region_.within(entry.feature, false, [&] { return follow(false); }) &&
           region_.within(entry.feature, true, [&] { return follow(true); });
  }

  /// The side of another test of the column that has the values just below or above the threshold.
  [[nodiscard]] bool side_at_threshold(Feature test, bool is_just_below) const {
    const std::int64_t place = rules_->places[test];
    if (place == OrderRules::nowhere) {
      const std::size_t passing = (2 * rules_->family_of(test)) + 1;
      return (rules_->atoms[passing * rules_->words] & OrderRules::values_atom) != 0;
    }
    return (is_just_below ? place_ <= place : place_ < place) == rules_->low_side(test);
  }

  const OrderRules* rules_;
  std::size_t first_;
  const TreeBundles* bundles_;
  const LeafSupply* leaves_;
  Region region_;
  /// The test whose sides are being compared.
  std::size_t column_ = 0;
  std::int64_t place_ = 0;
  bool lesser_is_low_ = true;
};

} // namespace sortd::inline v1
