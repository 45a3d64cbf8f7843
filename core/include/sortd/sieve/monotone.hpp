// Tells whether two monotone subtrees are in order across the test that joins them.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <unordered_map>
#include <vector>

#include "sortd/sieve/leaf_supply.hpp"
#include "sortd/sieve/region.hpp"
#include "sortd/sieve/tree_bundles.hpp"

namespace sortd::inline v1 {

/// Subtrees that are monotone themselves need only agree where they meet: on the inputs just below
/// and just above the threshold between them.
///
/// So that one tree can stand for its bundle, a bundle below a constrained test has three more
/// totals: a hash of the function that its trees compute, and their least and largest prediction.
class Monotone {
public:
  Monotone(const SieveRules& rules, const TreeBundles& bundles, const LeafSupply& leaves,
           Monitor& monitor)
      : rules_(&rules.order), first_(rules.channels), bundles_(&bundles), leaves_(&leaves),
        region_(rules.order), places_(&monitor), verdicts_(&monitor), agreeing_(&monitor) {}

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

  /// Turns to a constrained test in the current region, and to the bundles on its right side.
  void turn_to(Feature test, BundleRange rights) {
    column_ = rules_->column_of(test);
    place_ = rules_->places[test];
    lesser_is_low_ = rules_->directions[column_] > 0;
    left_is_low_ = !rules_->low_side(test);
    rights_ = rights.begin;
    if (!places_.empty()) {
      places_.clear();
      verdicts_.clear();
    }
  }

  bool agree(GroupId left, GroupId right) {
    return left_is_low_ == lesser_is_low_ ? is_below(left, right) : is_below(right, left);
  }

  /// Which of the first `count` right bundles agree with a left one. `count` must never rise.
  ///
  /// Many left trees share each leaf, so a leaf's verdicts are kept. Those rule out most pairs, 64
  /// at a time. The result is valid until the next call.
  Bits agreeing(GroupId left, std::size_t count) {
    agreeing_.assign(ceil_div(count, word_bits), ~Word{0});
    agreeing_.back() >>= (word_bits - (count % word_bits)) % word_bits;
    if (for_leaves(left, 0, false, [&](GroupId, Key name) { return recall(name); })) {
      for_leaves(left, 0, true, [&](GroupId leaf, Key name) { return judge(leaf, name); });
    }
    return agreeing_;
  }

  /// The number of comparisons so far.
  std::size_t work = 0;

private:
  /// One leaf's verdicts on 64 right bundles.
  struct Verdicts {
    Word judged = 0;
    Word refused = 0;
  };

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

  /// Visits the leaves of a left tree that lie at the threshold, each with a name for its inputs
  /// and its prediction, until `visit` gives false.
  template <class Visit>
  bool for_leaves(GroupId group, Key path, bool narrows, const Visit& visit) {
    ++work;
    if (is_leaf(group)) {
      return visit(group, path + random_key(~static_cast<Word>(extreme(group, false))));
    }
    const Entry& entry = bundles_->any_entry(group);
    if (rules_->column_of(entry.feature) == column_) {
      const bool side = side_at_threshold(entry.feature, left_is_low_);
      return for_leaves(side ? entry.right : entry.left, path, narrows, visit);
    }
    return std::ranges::all_of(std::array{false, true}, [&](bool side) {
      const Key longer = path + random_key((2 * Word{entry.feature}) + (side ? 1 : 0));
      const auto follow = [&] {
        return for_leaves(side ? entry.right : entry.left, longer, narrows, visit);
      };
      return narrows ? region_.within(entry.feature, side, follow) : follow();
    });
  }

  /// Drops the right bundles that the leaf is known to disagree with. False if none is left.
  bool recall(Key leaf) {
    const auto known = places_.find(leaf);
    if (known == places_.end()) {
      return true;
    }
    Word any = 0;
    for (std::size_t w = 0; w < agreeing_.size(); ++w) {
      any |= agreeing_[w] &= ~verdicts_[known->second + w].refused;
    }
    work += agreeing_.size() / 8;
    return any != 0;
  }

  /// The same for the verdicts that are still open.
  bool judge(GroupId leaf, Key name) {
    const auto [place, is_new] = places_.try_emplace(name, verdicts_.size());
    verdicts_.resize(verdicts_.size() + (is_new ? agreeing_.size() : 0));
    Word any = 0;
    for (std::size_t w = 0; w < agreeing_.size(); ++w) {
      Verdicts& own = verdicts_[place->second + w];
      for_each_bit(agreeing_[w] & ~own.judged, 0, [&](std::size_t bit) {
        const auto right = static_cast<GroupId>(rights_ + (w * word_bits) + bit);
        own.refused |= agree(leaf, right) ? 0 : Word{1} << bit;
      });
      own.judged |= agreeing_[w];
      any |= agreeing_[w] &= ~own.refused;
    }
    return any != 0;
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
  bool left_is_low_ = true;
  GroupId rights_ = 0;
  /// By the name of a left leaf, where its verdicts start.
  std::pmr::unordered_map<Key, std::size_t, HighWord> places_;
  Vector<Verdicts> verdicts_;
  Vector<Word> agreeing_;
};

} // namespace sortd::inline v1
