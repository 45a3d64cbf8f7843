// Picks the fastest scoring that an objective's form allows.
#pragma once

#include <cstdint>
#include <memory>

#include "sortd/binary/scoring/depth_two.hpp"
#include "sortd/binary/scoring/label_rule.hpp"
#include "sortd/binary/scoring/row_scoring.hpp"
#include "sortd/binary/scoring/statistics_rule.hpp"
#include "sortd/forms.hpp"

namespace sortd::inline v1 {

/// All of a rule's kernels are instantiated through this, so a build can compile them apart.
template <class Rule, class Source>
std::unique_ptr<Scoring> depth_two_scoring(const Source& source, const Points& points,
                                           const TreeSpace& space, Kernel kernel,
                                           Monitor& monitor) {
  return std::make_unique<DepthTwoScoring<Rule>>(Rule(source, points, space, monitor), kernel,
                                                 monitor);
}

template <class T>
std::unique_ptr<Scoring> prepare_scoring(const T& objective, const Points& points,
                                         const TreeSpace& space, Kernel kernel, Monitor& monitor) {
  return visit_form(objective, [&]<class F>(const F& form) -> std::unique_ptr<Scoring> {
    if constexpr (F::form == Form::labels) {
      const LabelLosses losses(form, points, space.pricing, monitor);
      if (LabelRule<std::int16_t>::fits(losses, points)) {
        return depth_two_scoring<LabelRule<std::int16_t>>(losses, points, space, kernel, monitor);
      }
      if (LabelRule<std::int32_t>::fits(losses, points)) {
        return depth_two_scoring<LabelRule<std::int32_t>>(losses, points, space, kernel, monitor);
      }
      return depth_two_scoring<LabelRule<std::int64_t>>(losses, points, space, kernel, monitor);
    } else if constexpr (F::form == Form::statistics) {
      return depth_two_scoring<StatisticsRule<F>>(form, points, space, kernel, monitor);
    } else {
      return std::make_unique<RowScoring<F>>(form, points, space, monitor);
    }
  });
}

} // namespace sortd::inline v1
