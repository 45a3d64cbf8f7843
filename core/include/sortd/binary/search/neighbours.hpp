// The last subproblems of one depth, whose bounds the next one inherits.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>

#include "sortd/binary/scoring/similarity.hpp"
#include "sortd/binary/search/subproblem.hpp"

namespace sortd::inline v1 {

class Neighbours {
public:
  explicit Neighbours(Monitor& monitor) : points_(&monitor), bounds_(&monitor) {}

  void remember(const Subproblem& problem) {
    const std::span<const Cost> bounds = problem.large.all();
    const std::size_t place = remembered_ % Sketches::capacity;
    points_.resize(std::max(points_.size(), (place + 1) * problem.points.size()));
    bounds_.resize(std::max(bounds_.size(), (place + 1) * bounds.size()));
    std::ranges::copy(problem.points, &points_[place * problem.points.size()]);
    std::ranges::copy(bounds, &bounds_[place * bounds.size()]);
    sketches_.put(place, problem.points);
    ++remembered_;
  }

  /// Raises the bounds on all sides of `problem` by those of the most similar few subproblems.
  void raise_bounds(Subproblem& problem, Similarity& similarity) const {
    const std::size_t words = problem.points.size();
    const std::size_t sides = problem.large.all().size();
    std::array<std::size_t, 4> places{};
    const Bits all = points_;
    for (const std::size_t place : similarity.nearest(sketches_, problem.points, places)) {
      similarity.inherit(all.subspan(place * words, words), &bounds_[place * sides], problem.points,
                         problem.large);
    }
  }

private:
  Sketches sketches_;
  Vector<Word> points_;
  Vector<Cost> bounds_;
  std::size_t remembered_ = 0;
};

} // namespace sortd::inline v1
