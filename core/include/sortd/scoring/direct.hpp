// An objective's values straight from its definition, whichever form it has.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <numeric>
#include <span>
#include <vector>

#include "sortd/objective.hpp"
#include "sortd/scoring/label_losses.hpp"

namespace sortd::inline v1 {

template <ScoresStatistics T>
typename T::Statistics statistics_of(const T& objective, std::span<const Row> rows) {
  typename T::Statistics sums{};
  for (const Row row : rows) {
    std::ranges::transform(sums, objective.statistics(row), sums.begin(), std::plus{});
  }
  return sums;
}

template <Objective T> Leaf leaf_of(const T& objective, std::span<const Row> rows) {
  if constexpr (ScoresLabels<T>) {
    return best_label(objective.labels(), [&](std::size_t label) {
      Loss total = 0;
      for (const Row row : rows) {
        total = checked(total + checked(objective.loss(row, label), {}), {});
      }
      return total;
    });
  } else if constexpr (ScoresStatistics<T>) {
    return objective.leaf(statistics_of(objective, rows));
  } else {
    return objective.leaf(rows);
  }
}

template <Objective T> Leaf lone_leaf_of(const T& objective) {
  std::vector<Row> rows(objective.rows());
  std::iota(rows.begin(), rows.end(), Row{0});
  return leaf_of(objective, rows);
}

template <Objective T>
Loss lower_bound_of([[maybe_unused]] const T& objective,
                    [[maybe_unused]] std::span<const Row> rows) {
  if constexpr (ScoresLabels<T>) {
    return leaf_of(objective, rows).loss;
  } else if constexpr (ScoresStatistics<T>) {
    if constexpr (HasLowerBound<T, typename T::Statistics>) {
      return objective.lower_bound(statistics_of(objective, rows));
    }
  } else if constexpr (HasLowerBound<T, std::span<const Row>>) {
    return objective.lower_bound(rows);
  }
  return 0;
}

/// The size of the largest losses that the engine will add, which limits how fine its grid can be.
template <Objective T> Loss ceiling_of(const T& objective) {
  if constexpr (ScoresLabels<T>) {
    Loss total = 0;
    for (Row row = 0; row < objective.rows(); ++row) {
      Loss most = 0;
      for (std::size_t label = 0; label < objective.labels(); ++label) {
        most = std::max(most, objective.loss(row, label));
      }
      total = checked(total + checked(most, {}), {});
    }
    return total;
  } else {
    return lone_leaf_of(objective).loss;
  }
}

} // namespace sortd::inline v1
