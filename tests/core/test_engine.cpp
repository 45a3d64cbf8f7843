// The engine against plain recursion, on problems large enough for every bound to prune.
// It needs no Python and no library, so it also runs under sanitizers and emulators.
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "checks.hpp"
#include "deep.hpp"
#include "estimates.hpp"
#include "ratios.hpp"
#include "ruled.hpp"
#include "sortd/forest/cursor.hpp"
#include "sortd/sieve/sieve.hpp"
#include "sums.hpp"
#include "unlimited.hpp"

namespace {

using namespace checks;

void check_ranks(Tally& tally, const Forest& forest) {
  const Count rank = forest.size() / 3;
  const Cursor cursor(forest, rank);
  std::vector<TreeNode> nodes;
  for (const Cursor::Choice& choice : cursor.choices()) {
    nodes.push_back(cursor.node(choice));
  }
  tally.expect(TreeFinder(forest, nodes).rank() == rank);
  Forest shorter = forest;
  truncate(shorter, rank + 1);
  tally.expect(shorter.size() == rank + 1 && is_prefix(shorter, forest));
}

template <class T>
void check(Tally& tally, const T& objective, oracle::Problem& problem, int depth, Loss step,
           const SquaredTargets& squared = {}) {
  const BinaryTable table = problem.table();
  const TreeSpace space{depth,
                        {2, step * static_cast<Cost>(problem.below(5))},
                        problem.below(3) == 0 ? 3 : 1,
                        problem.below(3) == 0};
  const Cost margin = step * static_cast<Cost>(problem.below(7));
  const oracle::Levels expected = oracle::Solver(objective, table, space).levels(margin);
  const Goal goal{.bound = expected.begin()->first + margin};

  Engine<T> plain(objective, table, space, Kernel::portable);
  plain.search(goal, {});
  const Forest whole = forest_of(plain, goal, table.features);
  tally.expect(levels_of(whole) == expected);
  check_ranks(tally, whole);

  const ImportedObjective plugin = imported(objective);
  const auto make = [&] {
    return std::make_unique<Engine<ImportedObjective>>(plugin, FeatureSource(table, squared), space,
                                                       Kernel::portable);
  };
  const auto all_of = [&](const auto& engine, const Goal& own) {
    return forest_of(engine, own, table.features);
  };
  check_notes(tally, make, goal, all_of, whole);
  for (const Kernel kernel : supported_kernels()) {
    Engine engine(plugin, {table, squared}, space, kernel);
    const auto listed = [&] { return forest_of(engine, goal, table.features); };
    check_stops(tally, engine, goal, listed, whole, 1 + problem.below(3));
  }
}

/// By cost and by how many rows get the label 1, the number of trees with any labels.
using Outcomes = std::map<std::pair<Cost, std::size_t>, std::uint64_t>;

Outcomes outcomes_of(const ClassLoss& objective, const BinaryTable& table,
                     const std::vector<Row>& rows, int depth, Cost penalty) {
  Outcomes found;
  for (std::size_t label = 0; label < 2; ++label) {
    Cost cost = penalty;
    for (const Row row : rows) {
      cost += objective.loss(row, label);
    }
    ++found[{cost, label * rows.size()}];
  }
  for (std::size_t f = 0; depth > 0 && f < table.features; ++f) {
    std::array<std::vector<Row>, 2> sides;
    for (const Row row : rows) {
      sides[table.row(row)[f]].push_back(row);
    }
    if (sides[0].empty() || sides[1].empty()) {
      continue;
    }
    const Outcomes rights = outcomes_of(objective, table, sides[1], depth - 1, penalty);
    for (const auto& [a, lefts] : outcomes_of(objective, table, sides[0], depth - 1, penalty)) {
      for (const auto& [b, count] : rights) {
        found[{a.first + b.first, a.second + b.second}] += lefts * count;
      }
    }
  }
  return found;
}

/// At most a third of the rows may get the label 1. The limit's numbers have two digits.
void check_sieve(Tally& tally) {
  constexpr std::int64_t rows = 30;
  oracle::Problem problem(tally.seed, rows, 5);
  const ClassLoss objective = problem.class_loss(2, 3);
  const TreeSpace space{3, {1, static_cast<Cost>(problem.below(4))}};
  oracle::Levels expected;
  for (const auto& [own, count] :
       outcomes_of(objective, problem.table(), all_rows(rows), 3, space.pricing.penalty)) {
    if (own.second <= rows / 3) {
      expected[own.first] += count;
    }
  }
  const Cost most = expected.begin()->first + 12;
  expected.erase(expected.upper_bound(most), expected.end());

  std::vector<std::int64_t> cells;
  for (Row row = 0; row < rows; ++row) {
    const std::array losses{objective.loss(row, 0), objective.loss(row, 1)};
    cells.insert(cells.end(), {losses[0], losses[1], losses[0], losses[1], 1});
  }
  const std::array<std::int64_t, 2> places{1, channel::first_sum};
  const std::array<std::int64_t, 1> ends{1};
  const std::array<std::int64_t, 2> constants{-1, -rows / 3};
  const std::array<std::int64_t, 2> factors{0, 1};
  const LinearLimits limits{2, ends, constants, std::span(places).last(1), factors};
  const SieveRules rules{cells, places, 2, 4, space.pricing.penalty, true, false, limits};

  const ImportedObjective plugin = imported(objective);
  Engine engine(plugin, problem.table(), space, supported_kernels().back());
  Sifted sifted;
  for (const Cost cost : {most - 13, most - 5, most}) {
    const auto sift = [&](auto&... parts) { sifted = Sieve(rules, parts...).run({cost, 2, cost}); };
    for (std::size_t bytes = 2000; engine.after_proof({.bytes = bytes, .threads = 2}, sift);) {
      bytes += bytes / 4;
    }
  }
  tally.expect(levels_of(Forest(sifted.forest, problem.features)) == expected);
}

/// A tree of depth 3 at most, as its cost and the label that it gives each of the 32 inputs.
using Functions = std::map<std::pair<Cost, std::uint32_t>, std::uint64_t>;
/// By feature, the inputs on which it is true.
constexpr std::array<std::uint32_t, 5> true_on{0xAAAAAAAA, 0xCCCCCCCC, 0xF0F0F0F0, 0xFF00FF00,
                                               0xFFFF0000};

FamilyTests tests_of(const BinaryTable& table) {
  return [table](const std::vector<Row>& rows, std::size_t feature) {
    std::vector<std::array<std::vector<Row>, 2>> sides(1);
    for (const Row row : rows) {
      sides[0][table.row(row)[feature]].push_back(row);
    }
    return sides;
  };
}

Functions functions_of(const ClassLoss& objective, const BinaryTable& table,
                       const std::vector<Row>& rows, int depth) {
  const Leaf leaf = leaf_of(objective, rows);
  Functions found{{{leaf.loss + 1, leaf.label > 0 ? ~0U : 0U}, 1}};
  for (std::size_t f = 0; depth > 0 && f < table.features; ++f) {
    const auto [left, right] = tests_of(table)(rows, f)[0];
    if (left.empty() || right.empty()) {
      continue;
    }
    const Functions rights = functions_of(objective, table, right, depth - 1);
    for (const auto& [a, lefts] : functions_of(objective, table, left, depth - 1)) {
      for (const auto& [b, count] : rights) {
        found[{a.first + b.first, (a.second & ~true_on[f]) | (b.second & true_on[f])}] +=
            lefts * count;
      }
    }
  }
  return found;
}

/// The label must not fall with feature 0 or 2, nor rise with feature 1.
void check_monotone(Tally& tally) {
  oracle::Problem problem(tally.seed, 40, true_on.size());
  const ClassLoss objective = problem.class_loss(2, 3);
  const std::array<std::int64_t, 5> directions{1, -1, 1, 0, 0};
  oracle::Levels expected;
  for (const auto& [own, count] : functions_of(objective, problem.table(), all_rows(40), 3)) {
    std::uint32_t breaches = 0;
    for (unsigned f = 0; f < 3; ++f) {
      const std::uint32_t low = own.second & ~true_on[f];
      const std::uint32_t high = (own.second & true_on[f]) >> (1U << f);
      breaches |= directions[f] > 0 ? low & ~high : high & ~low;
    }
    if (breaches == 0) {
      expected[own.first] += count;
    }
  }
  const Cost most = expected.begin()->first + 12;
  const Cost next =
      expected.upper_bound(most) == expected.end() ? unbounded : expected.upper_bound(most)->first;
  expected.erase(expected.upper_bound(most), expected.end());

  const std::array<std::int64_t, 5> each{0, 1, 2, 3, 4};
  const std::array<std::int64_t, 5> zeros{};
  const std::vector<std::int64_t> atoms(10, OrderRules::values_atom);
  const SieveRules rules{.cells = {},
                         .places = {},
                         .order = {directions, each, zeros, each, each, zeros, atoms, 1, {}}};
  const ImportedObjective plugin = imported(objective);
  Engine engine(plugin, problem.table(), {3, {1, 1}}, supported_kernels().back());
  Sifted sifted;
  for (const Cost cost : {most - 13, most - 5, most}) {
    const auto sift = [&](auto&... parts) { sifted = Sieve(rules, parts...).run({cost, 2, cost}); };
    for (std::size_t bytes = 2000; engine.after_proof({.bytes = bytes, .threads = 2}, sift);) {
      bytes += bytes / 4;
    }
  }
  tally.expect(levels_of(Forest(sifted.forest, problem.features)) == expected);
  tally.expect(most < sifted.unvisited && std::min(sifted.unvisited, sifted.passed_over) <= next);
}

void check_all_rules(Tally& tally) {
  const int depth = 3 + static_cast<int>(tally.seed % 2);
  oracle::Problem problem(tally.seed, 90, depth == 3 ? 12 : 6);
  const auto listed = [&](const auto& engine, const Goal& goal) {
    return forest_of(engine, goal, problem.features);
  };
  const auto run = [&](const auto& objective, Loss step, const SquaredTargets& squared) {
    const auto source = [&] { return FeatureSource(problem.table(), squared); };
    check_rules(tally, objective, problem, source, tests_of(problem.table()), depth, step, listed);
  };
  run(problem.class_loss(2 + problem.below(2), 1), 1, {});
  run(oracle::ByRows<ClassLoss>{problem.class_loss(3, 1)}, 1, {});
  const auto [squared_error, facts] = problem.squared_error_and_facts(3, 1000);
  run(squared_error, 3000, facts);
}

void check_without_limit(Tally& tally) {
  oracle::Problem problem(tally.seed, 60, 7);
  for (std::int64_t& value : problem.signal) {
    value += static_cast<std::int64_t>(problem.below(8)); // Noise, so that deep trees pay.
  }
  const auto by_feature = tests_of(problem.table());
  const auto tests = [&](const std::vector<Row>& rows) {
    std::vector<std::array<std::vector<Row>, 2>> sides(problem.features);
    for (std::size_t f = 0; f < problem.features; ++f) {
      sides[f] = by_feature(rows, f)[0];
    }
    return sides;
  };
  const auto listed = [&](const auto& engine, const Goal& goal) {
    return forest_of(engine, goal, problem.features);
  };
  const auto run = [&](const auto& objective, Loss step, const SquaredTargets& squared) {
    const auto source = [&] { return FeatureSource(problem.table(), squared); };
    check_unlimited(tally, objective, problem, source, tests, step, listed);
    check_bounds(tally, objective, problem, {any_depth, {2, step}});
  };
  if (tally.seed % 4 == 0) {
    const auto [squared_error, facts] = problem.squared_error_and_facts(3, 1000);
    run(squared_error, 9000, facts);
  } else if (tally.seed % 4 == 1) {
    run(oracle::ByRows<ClassLoss>{problem.class_loss(3, 1)}, 1, {});
  } else {
    run(problem.class_loss(2 + problem.below(2), 1), 1, {});
  }
}

/// A band that was too wide is never planned again, or the search would not end.
void check_narrowing(Tally& tally) {
  const Cost width = 2 + static_cast<Cost>(tally.seed);
  BandSchedule schedule(0, {.step = width, .stride = width, .nearby = width});
  schedule.record(0, 1);
  const Cost failed = schedule.plan({.bound = width}, 1, 0).budget;
  schedule.narrow(failed);
  tally.expect(failed == width && schedule.plan({.bound = width}, 1, 0).budget < failed);
}

/// Refuses any leaf but the lone one.
struct Failing : oracle::ByRows<ClassLoss> {
  [[nodiscard]] Leaf leaf(std::span<const Row> chosen) const { // NOLINT(*-shadowing-base-method)
    if (chosen.size() < rows()) {
      throw std::range_error("refused");
    }
    return {.loss = 1000};
  }
};

void check_failure(Tally& tally, oracle::Problem& problem) {
  const ImportedObjective plugin = imported(Failing{{problem.class_loss(2, 1)}});
  Engine engine(plugin, problem.table(), {3, {1, 1}}, Kernel::portable);
  bool has_arrived = false;
  try {
    try {
      engine.search({}, {.threads = 2});
    } catch (const PluginFailure& failure) {
      failure.raise();
    }
  } catch (const std::range_error&) {
    has_arrived = true;
  }
  tally.expect(has_arrived);
}

void check_seed(Tally& tally) {
  // Deep and narrow, or shallow and wider than a tile.
  const bool is_wide = tally.seed % 4 == 0;
  const int depth = is_wide ? 2 : 3 + static_cast<int>(tally.seed % 2);
  const std::size_t features =
      is_wide ? 30 + (tally.seed % 43) : 22 - (4 * static_cast<std::size_t>(depth));
  oracle::Problem problem(tally.seed, 20 + ((std::size_t{37} * tally.seed) % 140), features);
  for (const std::int64_t heavy : {std::int64_t{1}, std::int64_t{3000}, std::int64_t{1} << 33U}) {
    check(tally, problem.class_loss(2 + problem.below(2), heavy), problem, depth, heavy);
  }
  const auto [squared_error, facts] = problem.squared_error_and_facts(3, 1000);
  check(tally, squared_error, problem, depth, 3000, facts);
  check(tally, oracle::ByRows<ClassLoss>{problem.class_loss(3, 1)}, problem, depth, 1);
  check(tally, problem.share_loss<LogLoss>(2 + problem.below(3)), problem, depth, 3000);
  check(tally, problem.share_loss<BrierScore>(2 + problem.below(3)), problem, depth, 3000);
  check_failure(tally, problem);
  check_sieve(tally);
  check_monotone(tally);
  check_all_rules(tally);
  check_narrowing(tally);
  check_deep(tally);
  check_estimates(tally);
  check_without_limit(tally);
  check_sums<std::int16_t>(tally, tally.seed % 2 == 0 ? 1 : 40);
  check_sums<std::int32_t>(tally, 31);
  check_sketches(tally);
  check_ratios(tally);
}

} // namespace

int main() { return run("engine", 24, check_seed); }
