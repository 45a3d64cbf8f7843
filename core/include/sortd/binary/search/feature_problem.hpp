// What all the parts of a search over binary features share.
#pragma once

#include "sortd/binary/scoring/scorer.hpp"
#include "sortd/support/points.hpp"

namespace sortd::inline v1 {

/// Owns nothing that it points to.
struct FeatureProblem {
  const Points* points;
  Scoring* scoring;
  /// Null, or a quicker scoring under which no tree costs more.
  Scoring* rough;
  TreeSpace space;
  Kernel kernel;
  Monitor* monitor;
};

} // namespace sortd::inline v1
