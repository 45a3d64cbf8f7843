// Rules on the leaves, the columns and the root: random ones, and their answers by plain recursion.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <utility>
#include <vector>

#include "checks.hpp"

namespace checks {

/// Gives the left and the right rows of each test of one family that some rows may have.
using FamilyTests = std::function<std::vector<std::array<std::vector<Row>, 2>>(
    const std::vector<Row>&, std::size_t family)>;

/// Each rule is there or not by chance. Neighbouring families may share a column.
inline TreeRules random_rules(oracle::Problem& problem, std::size_t families, int depth) {
  TreeRules rules;
  rules.max_leaves = problem.below(2) == 0 ? 0 : 3 + static_cast<int>(problem.below(4));
  rules.max_leaves = std::min(rules.max_leaves, (1 << static_cast<unsigned>(depth)) - 1);
  rules.max_columns = problem.below(2) == 0 ? 0 : 1 + problem.below(3);
  const std::size_t per_column = 1 + problem.below(2);
  for (std::size_t family = 0; family < families; ++family) {
    rules.columns.push_back(static_cast<std::uint32_t>(family / per_column));
  }
  rules.is_negated = rules.is_tracked = std::vector<std::uint8_t>(families, 0);
  rules.slots.push_back({std::vector<std::uint8_t>(families, 1)});
  if (problem.below(3) == 0) {
    rules.slots.push_back({std::vector<std::uint8_t>(families, 0)});
    rules.fixed_columns = {rules.columns[problem.below(families)]};
    Slot root{{}, {static_cast<std::uint32_t>(problem.below(2)), open_slot}, false};
    for (const std::uint32_t column : rules.columns) {
      root.families.push_back(column == rules.fixed_columns[0] ? 1 : 0);
    }
    rules.slots.push_back(root);
  }
  return rules;
}

template <class T> struct RuledSolver {
  /// By the number of leaves and the set of columns, the trees within the margin of the best such.
  using Outcomes = std::map<std::pair<int, unsigned>, oracle::Levels>;

  [[nodiscard]] oracle::Levels levels() const {
    oracle::Levels all;
    for (const auto& [form, own] :
         solve(all_rows(objective->rows()), space.max_depth, rules.root())) {
      for (const auto& [cost, count] : own) {
        all[cost] += count;
      }
    }
    trim(all);
    return all;
  }

  void trim(oracle::Levels& own) const {
    if (!own.empty()) {
      own.erase(own.upper_bound(own.begin()->first + margin), own.end());
    }
  }

  [[nodiscard]] Outcomes solve(const std::vector<Row>& rows, int depth, std::uint32_t place) const {
    const Slot& slot = rules.slots[place];
    Outcomes found;
    if (slot.admits_leaf) {
      found[{1, 0}]
           [(leaf_of(*objective, rows).loss * space.pricing.scale) + space.pricing.penalty] = 1;
    }
    for (std::size_t family = 0; depth > 0 && family < slot.families.size(); ++family) {
      for (const auto& [left, right] : tests(rows, family)) {
        if (slot.families[family] != 0 &&
            std::cmp_greater_equal(std::min(left.size(), right.size()), space.min_leaf_size)) {
          join(solve(left, depth - 1, slot.sides[0]), solve(right, depth - 1, slot.sides[1]),
               1U << rules.columns[family], found);
        }
      }
    }
    for (auto& [form, own] : found) {
      trim(own);
    }
    return found;
  }

  void join(const Outcomes& lefts, const Outcomes& rights, unsigned column, Outcomes& found) const {
    for (const auto& [a, left] : lefts) {
      for (const auto& [b, right] : rights) {
        const std::pair form(a.first + b.first, a.second | b.second | column);
        if ((rules.max_leaves > 0 && form.first > rules.max_leaves) ||
            (rules.max_columns > 0 &&
             std::cmp_greater(std::popcount(form.second), rules.max_columns))) {
          continue;
        }
        for (const auto& [left_cost, left_count] : left) {
          for (const auto& [right_cost, right_count] : right) {
            found[form][left_cost + right_cost] += left_count * right_count;
          }
        }
      }
    }
  }

  const T* objective;
  FamilyTests tests;
  TreeSpace space;
  TreeRules rules;
  Cost margin;
};

/// `listed` gives an engine's forest for a goal.
template <class T, class Source, class Listed>
void check_rules(Tally& tally, const T& objective, oracle::Problem& problem, const Source& source,
                 const FamilyTests& tests, int depth, Loss step, const Listed& listed) {
  const TreeSpace space{
      depth, {2, step * static_cast<Cost>(problem.below(5))}, problem.below(3) == 0 ? 3 : 1};
  const TreeRules rules = random_rules(problem, source().families(), depth);
  const Cost margin = step * static_cast<Cost>(problem.below(5));
  const oracle::Levels expected = RuledSolver<T>{&objective, tests, space, rules, margin}.levels();
  const Goal goal{.bound = expected.empty() ? unbounded : expected.begin()->first + margin};
  const ImportedObjective plugin = imported(objective);
  using Ruled = Engine<ImportedObjective, decltype(source())>;

  Ruled plain(plugin, source(), space, Kernel::portable, rules);
  plain.search(goal, {});
  const Forest whole = listed(plain, goal);
  tally.expect(levels_of(whole) == expected);
  tally.expect(plain.proof().lower_bound ==
               (expected.empty() ? unbounded : expected.begin()->first));

  Ruled engine(plugin, source(), space, supported_kernels().back(), rules);
  const auto so_far = [&] {
    tally.expect(engine.proof().lower_bound <= plain.proof().lower_bound);
    return listed(engine, goal);
  };
  check_stops(tally, engine, goal, so_far, whole, 1 + problem.below(3));
  const auto make = [&] {
    return std::make_unique<Ruled>(plugin, source(), space, Kernel::portable, rules);
  };
  check_notes(tally, make, goal, listed, whole);
}

} // namespace checks
