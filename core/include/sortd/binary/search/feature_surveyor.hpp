// The surveyor of a table of binary features.
#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "sortd/binary/search/optimal_search.hpp"
#include "sortd/listing/surveyor.hpp"

namespace sortd::inline v1 {

class FeatureSurveyor final : public Surveyor {
public:
  FeatureSurveyor(const Points& points, OptimalSearch& search)
      : points_(&points), search_(&search) {}

  [[nodiscard]] bool is_thorough() const override { return true; }
  bool knows_stumps(int depth) override { return search_->at(depth).survey.has_stumps; }

  Cost open(Bits points, int depth, FamilySet allowed, Cost horizon, Vector<Fork>& forks) override {
    Subproblem& problem = search_->at(depth);
    std::ranges::copy(points, problem.points.begin());
    problem.key = points_->key(points, points);
    search_->open(problem);
    if (depth > 2) {
      search_->find_candidates(problem, horizon);
    }
    forks.clear();
    Cost beyond = unbounded;
    for (Feature feature = 0; feature < problem.features(); ++feature) {
      if (allowed[feature] == 0) {
        continue;
      }
      if (const Cost bound = problem.lower(feature); bound > horizon) {
        beyond = std::min(beyond, bound);
      } else {
        forks.push_back({feature,
                         feature,
                         {side_of(problem, {feature, false}), side_of(problem, {feature, true})}});
      }
    }
    return beyond;
  }

  void close(int depth) override { search_->close(search_->at(depth)); }

  void tighten(int depth, Fork& fork, bool side, Cost limit, bool is_needed) override {
    Subproblem& problem = search_->at(depth);
    if (search_->least_large(problem) != unbounded) {
      search_->bound_side(problem, {fork.feature, side}, limit, is_needed);
      fork.sides[side ? 1 : 0] = side_of(problem, {fork.feature, side});
    }
  }

  void price_stumps(int depth, Literal side, std::span<const Family> families,
                    std::span<Cost> costs) override {
    search_->scorer().price_side_stumps(depth, side, families, costs);
  }

  std::array<Leaf, 2> leaves(int depth, Feature feature) override {
    return search_->scorer().labels(depth, feature);
  }

  Bits passing(Feature feature) override { return points_->column(feature); }

private:
  /// Where a survey prices no stumps, they count among the large trees.
  static Fork::Side side_of(const Subproblem& problem, Literal side) {
    const Survey& survey = problem.survey;
    return {survey.leaves[side], survey.has_stumps ? survey.stumps[side] : problem.large[side],
            problem.depth > 2 ? problem.large[side] : unbounded};
  }

  const Points* points_;
  OptimalSearch* search_;
};

} // namespace sortd::inline v1
