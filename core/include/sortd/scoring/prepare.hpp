// Picks the fastest scoring that an objective's form allows.
#pragma once

#include <cstdint>
#include <memory>
#include <utility>

#include "sortd/objective.hpp"
#include "sortd/scoring/depth_two.hpp"
#include "sortd/scoring/label_rule.hpp"
#include "sortd/scoring/row_scoring.hpp"
#include "sortd/scoring/statistics_rule.hpp"

namespace sortd::inline v1 {

template <Objective T>
std::unique_ptr<Scoring> prepare_scoring(const T& objective, const Points& points,
                                         const TreeSpace& space, Kernel kernel, Monitor& monitor) {
  [[maybe_unused]] const auto with = [&]<class Rule>(Rule rule) -> std::unique_ptr<Scoring> {
    return std::make_unique<DepthTwoScoring<Rule>>(std::move(rule), kernel, monitor);
  };
  if constexpr (ScoresLabels<T>) {
    const LabelLosses losses(objective, points, space.pricing, monitor);
    if (LabelRule<std::int16_t>::fits(losses, points)) {
      return with(LabelRule<std::int16_t>(losses, points, space, monitor));
    }
    if (LabelRule<std::int32_t>::fits(losses, points)) {
      return with(LabelRule<std::int32_t>(losses, points, space, monitor));
    }
    return with(LabelRule<std::int64_t>(losses, points, space, monitor));
  } else if constexpr (ScoresStatistics<T>) {
    return with(StatisticsRule<T>(objective, points, space, monitor));
  } else {
    return std::make_unique<RowScoring<T>>(objective, points, space, monitor);
  }
}

} // namespace sortd::inline v1
