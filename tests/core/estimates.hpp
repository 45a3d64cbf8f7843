// The rough search on an objective's estimates, and what those rest on.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <stdexcept>
#include <vector>

#include "bounds.hpp"

namespace checks {

/// Its first statistic has both signs, so that a sum of 0 may have parts that are not. Its
/// estimates are exact, but for the second statistic, which they leave out.
struct Signed {
  using Statistics = std::array<std::int64_t, 2>;
  std::vector<std::int64_t> targets;
  /// Added to each estimate of a leaf with a negative sum.
  float fault = 0;

  [[nodiscard]] std::size_t rows() const { return targets.size(); }
  [[nodiscard]] static Loss unit() { return 1; }
  [[nodiscard]] Statistics statistics(Row row) const {
    return {targets[row], std::abs(targets[row])};
  }
  /// A leaf loses its targets of the rarer sign, twice.
  [[nodiscard]] static Leaf leaf(const Statistics& sums) {
    return {.loss = sums[1] - std::abs(sums[0])};
  }

  [[nodiscard]] static std::size_t estimated_statistics() { return 1; }
  void estimate(FloatSums sums, std::span<float> losses) const {
    for (std::size_t i = 0; i < losses.size(); ++i) {
      losses[i] = sums[0][i] < 0 ? sums[0][i] + fault : -sums[0][i];
    }
  }
  [[nodiscard]] static double estimate_error(std::span<const float> /*sums*/) { return 0; }
};

inline void check_quick_log(Tally& tally) {
  double worst = 0;
  const auto end = std::bit_cast<std::uint32_t>(0x1p64F);
  for (auto bits = std::bit_cast<std::uint32_t>(0x1p-64F) + tally.seed; bits <= end;
       bits += 40'009) {
    const auto x = std::bit_cast<float>(bits);
    worst = std::max(worst, std::abs(quick_log(x) - std::log(double{x})));
  }
  tally.expect(worst < quick_log_error && std::isfinite(quick_log(0)));
}

/// A survey's bounds on stumps and on larger trees are low, and as close as the stated error
/// allows.
template <class T>
void check_estimated_survey(Tally& tally, const T& objective, oracle::Problem& random) {
  Monitor monitor;
  Pacer pacer(monitor);
  const Points points(random.table(), monitor);
  const ImportedObjective plugin = imported(objective);
  const TreeSpace space{3, {2, 3}};
  const auto exact = prepare_scoring(plugin, points, space, Kernel::portable, monitor);
  // A gain is off by up to twice the error, and is then raised by as much.
  const std::vector<std::int64_t> sums = sums_of(form_of(objective), all_rows(objective.rows()));
  const double error = objective.estimate_error(std::vector<float>(sums.begin(), sums.end()));
  const Cost slack = 2 * space.pricing.scale * (static_cast<Cost>(4 * error) + 2);
  for (const Kernel kernel : supported_kernels()) {
    EstimateScoring rough(form_of(objective), estimator_of(plugin).value_or(Estimator{}), *exact,
                          points, space.pricing, kernel, monitor);
    const std::array scorers{exact->make_scorer(pacer), rough.make_scorer(pacer)};
    std::vector<Word> chosen(points.all().begin(), points.all().end());
    for (int level = 0; level < 4 && points.key(chosen, chosen) != 0; ++level) {
      Survey truth(points.features());
      Survey bounds(points.features());
      scorers[0]->survey(chosen, 3, truth);
      scorers[1]->survey(chosen, 3, bounds);
      const auto is_close = [&](Cost bound, Cost real) {
        return bound <= real && bound >= real - slack;
      };
      bool holds = true;
      for (std::size_t i = 0; i < truth.stumps.all().size(); ++i) {
        // The rough search also allows a stump with an empty leaf.
        const Cost real = std::min(truth.stumps.all()[i], add(truth.leaves.all()[i], 3));
        holds = holds && is_close(bounds.stumps.all()[i], real);
      }
      const Cost large = scorers[1]->best_of_depth_two(chosen, truth.leaf, 3).value_or(unbounded);
      tally.expect(holds && large <= truth.best_large && large >= bounds.best_large - slack);
      select(chosen, points.column(static_cast<Feature>(random.below(points.features()))),
             random.below(2) == 0, chosen);
    }
  }
}

inline void check_wrong_estimates(Tally& tally, Signed objective, const oracle::Problem& problem) {
  for (const float fault : {-5.0F, std::numeric_limits<float>::quiet_NaN()}) {
    objective.fault = fault;
    const ImportedObjective plugin = imported(objective);
    bool is_refused = false;
    try {
      Engine(plugin, problem.table(), {3, {1, 0}}, Kernel::portable).search({.trees = 1}, {});
    } catch (const std::domain_error&) {
      is_refused = true;
    }
    tally.expect(is_refused);
  }
}

inline void check_estimates(Tally& tally) {
  check_quick_log(tally);
  // Up to three tiles of features, and more lines than one batch takes.
  oracle::Problem problem(tally.seed, 120, 5 + ((std::size_t{11} * tally.seed) % 40));
  std::vector<std::int64_t> classes;
  std::vector<std::int64_t> weights;
  Signed both_signs;
  const std::size_t count = 2 + (tally.seed / 2 % 3);
  for (const std::int64_t value : problem.signal) {
    classes.push_back(
        static_cast<std::int64_t>((static_cast<std::size_t>(value) + problem.below(2)) % count));
    // Weights that lie far apart need several limbs.
    const std::size_t bits = tally.seed % 2 == 0 ? 1 : 1 + problem.below(44);
    weights.push_back(static_cast<std::int64_t>((std::size_t{1} << bits) + problem.below(3)));
    both_signs.targets.push_back(problem.below(2) == 0 ? 1 : -1);
  }
  const double ticks = tally.seed % 2 == 0 ? 1e7 : 1.0 / 64;
  check_estimated_survey(tally, LogLoss(classes, weights, count, ticks), problem);
  check_estimated_survey(tally, BrierScore(classes, weights, count, ticks), problem);
  check_estimated_survey(tally, both_signs, problem);
  if (problem.features > 20) {
    check_wrong_estimates(tally, both_signs, problem);
  }
}

} // namespace checks
