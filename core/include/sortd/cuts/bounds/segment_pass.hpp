// With one column and no depth limit, a tree is a row of segments. One pass from each end then
// solves the sides of every cut.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "sortd/cuts/boxes/box.hpp"

namespace sortd::inline v1 {

class SegmentPass {
public:
  explicit SegmentPass(const CutProblem& problem)
      : problem_(&problem), cuts_(problem.monitor), sides_(problem.monitor) {}

  /// Solves the box, if it is of that kind and the objective allows.
  bool solve(Box& box, CutScorer& scorer) {
    if (box.columns() > 1 || !is_unlimited(box.depth())) {
      return false;
    }
    box.order(0).find_cuts(cuts_);
    sides_.resize(std::max(sides_.size(), cuts_.size()));
    return scorer.segment(box.order(0), cuts_, problem_->space.pricing, sides_.data());
  }

  /// After `solve`, gives the box a probe on each cut within the limit, and no other. Returns the
  /// least cost of a tree of more than two leaves on another cut.
  Cost add_probes(Box& box, Cost limit) const {
    Ladder& ladder = box.ladder(0);
    ladder.clear();
    Cost beyond = unbounded;
    Cost least = sides_[0][high].split + problem_->penalty(); // With an empty side.
    for (std::uint32_t cut = 1; cut + 1 < cuts_.size(); ++cut) {
      const Cost cost = branch_of(sides_[cut][low], sides_[cut][high]);
      least = std::min(least, cost);
      if (cost <= limit) {
        ladder.append(
            {.cut = cut, .position = cuts_[cut], .is_solved = true, .sides = sides_[cut]});
      } else {
        beyond = std::min(beyond, cost);
      }
    }
    box.branch(0) = std::max(box.branch(0), least);
    return beyond;
  }

private:
  const CutProblem* problem_;
  Vector<std::uint32_t> cuts_;
  Vector<std::array<SideBound, 2>> sides_;
};

} // namespace sortd::inline v1
