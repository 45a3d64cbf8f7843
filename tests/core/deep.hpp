// Searches of depth 5 and 6: their bounds, what they claim when stopped, and the approximate mode.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "bounds.hpp"

namespace checks {

/// What a search claims at each stop, as its memory is raised step by step.
template <class T>
void check_proofs(Tally& tally, const T& objective, FeatureSource source, BinaryTable table,
                  TreeSpace space) {
  Optima optima(objective, table, space);
  const auto optimum = [&](int depth) { return optima.of(all_rows(table.rows), depth)[0]; };
  const ImportedObjective plugin = imported(objective);
  Engine engine(plugin, std::move(source), space, supported_kernels().back());
  for (std::size_t bytes = 2000; engine.search({.trees = 1}, {.bytes = bytes}) == Stop::memory;) {
    bytes += bytes / 16;
    const Proof proof = engine.proof();
    tally.expect(proof.lower_bound <= optimum(space.max_depth) &&
                 engine.best_tree().cost <= optimum(proof.depth));
  }
  const Cost best = engine.best_tree().cost;
  tally.expect(space.is_approximate
                   ? engine.proof().lower_bound <= optimum(space.max_depth) &&
                         optimum(space.max_depth) <= best
                   : engine.proof().lower_bound == best && best == optimum(space.max_depth));
}

/// An approximate list has no level that the exact one lacks, and is the same however it is
/// reached.
template <class T>
void check_approximate(Tally& tally, const T& objective, oracle::Problem& problem,
                       TreeSpace space) {
  const BinaryTable table = problem.table();
  const ImportedObjective plugin = imported(objective);
  Engine exact(plugin, table, space, Kernel::portable);
  space.is_approximate = true;
  Engine plain(plugin, table, space, Kernel::portable);
  plain.search({.trees = 3000}, {});
  const Goal goal{.bound = forest_of(plain, {.trees = 3000}, table.features).layout().costs.back()};
  const Forest whole = forest_of(plain, goal, table.features);
  exact.search(goal, {});
  oracle::Levels all = levels_of(forest_of(exact, goal, table.features));
  tally.expect(std::ranges::all_of(
      levels_of(whole), [&](const auto& level) { return level.second <= all[level.first]; }));

  Engine engine(plugin, table, space, supported_kernels().back());
  engine.search({.trees = static_cast<double>(problem.below(100))}, {.bytes = 300'000});
  const auto listed = [&] { return forest_of(engine, goal, table.features); };
  check_stops(tally, engine, goal, listed, whole, 1 + problem.below(3));
}

template <class T>
void check_deep(Tally& tally, const T& objective, oracle::Problem& problem, Loss step,
                const SquaredTargets& squared = {}) {
  TreeSpace space{5 + static_cast<int>(problem.below(2)),
                  {2, step * static_cast<Cost>(problem.below(6))},
                  problem.below(4) == 0 ? 2 : 1};
  check_bounds(tally, objective, problem, space);
  if (!squared.targets.empty()) {
    check_bounds(tally, objective, problem, {space.max_depth, space.pricing}, squared);
  }
  check_proofs(tally, objective, {problem.table(), squared}, problem.table(), space);
  check_approximate(tally, objective, problem, space);
  space.is_approximate = true;
  check_proofs(tally, objective, problem.table(), problem.table(), space);
}

inline void check_deep(Tally& tally) {
  oracle::Problem problem(tally.seed, 70, 8);
  // Noise, so that deep trees pay.
  std::ranges::for_each(problem.signal, [&](std::int64_t& value) {
    value += static_cast<std::int64_t>(problem.below(6));
  });
  if (tally.seed % 4 == 0) {
    // With so many ticks, the rough search's own rounding is far above the objective's.
    const auto [objective, facts] =
        problem.squared_error_and_facts(tally.seed % 8 == 0 ? 1 : 100, 1e7);
    check_deep(tally, objective, problem, static_cast<Loss>(facts.weights[0] * 2e7), facts);
  } else if (tally.seed % 8 == 1) {
    check_deep(tally, oracle::ByRows<ClassLoss>{problem.class_loss(2, 1)}, problem, 1);
  } else if (tally.seed % 8 == 3) {
    check_deep(tally, problem.share_loss<LogLoss>(2 + problem.below(2)), problem, 3000);
  } else {
    const std::int64_t heavy =
        std::array{std::int64_t{1}, std::int64_t{3000}, std::int64_t{1} << 33U}[tally.seed % 3];
    check_deep(tally, problem.class_loss(2 + problem.below(2), heavy), problem, heavy);
  }
}

} // namespace checks
