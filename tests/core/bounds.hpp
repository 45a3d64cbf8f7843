// Every bound that the search for the optimum holds, against the optima by plain recursion.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "checks.hpp"

namespace checks {

/// It remembers its answers by their rows, which lets it reach depth 6.
template <class T> class Optima {
public:
  Optima(const T& objective, BinaryTable table, TreeSpace space)
      : objective_(&objective), table_(table), space_(space) {}

  /// The cost of the best tree with at least 1, 2 and 3 leaves.
  const std::array<Cost, 3>& of(const std::vector<Row>& rows, int depth) {
    depth = std::min(depth, static_cast<int>(table_.features));
    if (const auto known = found_.find({rows, depth}); known != found_.end()) {
      return known->second;
    }
    std::array<Cost, 3> best{unbounded, unbounded, unbounded};
    for (std::size_t f = 0; depth > 0 && f < table_.features; ++f) {
      std::array<std::vector<Row>, 2> sides;
      for (const Row row : rows) {
        sides[table_.row(row)[f]].push_back(row);
      }
      if (std::min(std::ssize(sides[0]), std::ssize(sides[1])) >= space_.min_leaf_size) {
        const auto left = of(sides[0], depth - 1);
        const auto right = of(sides[1], depth - 1);
        best[1] = std::min(best[1], left[0] + right[0]);
        best[2] = std::min({best[2], left[1] + right[0], left[0] + right[1]});
      }
    }
    const Cost leaf =
        (leaf_of(*objective_, rows).loss * space_.pricing.scale) + space_.pricing.penalty;
    best[0] = std::min(best[1], leaf);
    return found_[{rows, depth}] = best;
  }

private:
  const T* objective_;
  BinaryTable table_;
  TreeSpace space_;
  std::map<std::pair<std::vector<Row>, int>, std::array<Cost, 3>> found_;
};

/// Compares the bounds of an open subproblem's sides. Those of a rough search need only be low.
template <class T>
void check_sides(Tally& tally, const Subproblem& open, const FeatureProblem& problem,
                 const T& objective, Optima<T>& optima, bool is_rough) {
  bool holds = true;
  for (Feature f = 0; f < open.features(); ++f) {
    for (const Literal side : {Literal{f, false}, Literal{f, true}}) {
      std::vector<Row> rows;
      Cost floor = 0;
      for_each_bit(open.points, [&](std::size_t point) {
        if (has_bit(problem.points->column(f), point) == side.side) {
          const auto own = problem.points->rows(point);
          rows.insert(rows.end(), own.begin(), own.end());
          floor += lower_bound_of(objective, own) * problem.space.pricing.scale;
        }
      });
      if (open.survey.leaves[side] != unbounded) {
        const auto best = optima.of(rows, open.depth - 1);
        holds = holds && add(open.large[side], floor) <= best[open.survey.has_stumps ? 2 : 1];
        holds = holds && open.lower(side) + floor <= best[0];
        holds = holds && (is_rough || open.upper[side] + floor >= best[0]);
      }
    }
  }
  tally.expect(holds);
}

/// Solves the sides of one feature after another under random limits, with one cache and one memory
/// of neighbours, so that each bound is carried over to other subproblems and other limits.
template <class T>
void check_bounds(Tally& tally, const T& objective, oracle::Problem& random, TreeSpace space,
                  const SquaredTargets& squared = {}) {
  Monitor monitor;
  const Kernel kernel = supported_kernels()[random.below(supported_kernels().size())];
  const Points points(random.table(), monitor);
  const ImportedObjective plugin = imported(objective);
  const auto scoring = prepare_scoring(plugin, points, space, kernel, monitor);
  const FeatureProblem problem{&points, scoring.get(), nullptr, space, kernel, &monitor};
  std::unique_ptr<Scoring> rough;
  if (!squared.targets.empty()) {
    rough = std::make_unique<RoughScoring>(squared, points, space.pricing, kernel, monitor);
  }
  Cache cache(&monitor);
  OptimalSearch search(problem, rough ? *rough : *scoring, cache, nullptr);
  Optima optima(objective, random.table(), space);
  for (std::size_t turn = 0; turn < 4 * points.features(); ++turn) {
    const auto feature = static_cast<Feature>(turn % points.features());
    Subproblem& open = search.at(space.max_depth - static_cast<int>(random.below(3)));
    select(points.all(), points.column(feature), random.below(2) == 0, open.points);
    open.key = points.key(open.points, open.points);
    if (open.key == 0) {
      continue;
    }
    search.open(open);
    const auto limit =
        static_cast<Cost>(random.below(static_cast<std::size_t>(2 * open.survey.leaf) + 1));
    search.find_candidates(open, limit);
    for (const Subproblem::Candidate& split : open.candidates) {
      const bool fits = search.solve_split(open, split, limit) <= limit;
      tally.expect(!fits || open.is_solved(split.feature));
    }
    search.close(open);
    check_sides(tally, open, problem, objective, optima, rough != nullptr);
  }
}

} // namespace checks
