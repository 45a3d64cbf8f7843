// An objective's estimates as the engine calls them: with its type out of sight.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>

#include "sortd/estimates.hpp"
#include "sortd/support/kernel.hpp"

namespace sortd::inline v1 {

/// The sum of leaf `i` is `sums[statistic * stride + i]`. Part of plugin protocol 3.
struct EstimateBatch {
  const float* sums;
  std::size_t stride;
  std::size_t count;
  float* losses;
  Kernel kernel;
};

/// Compiles the objective's loop for each kernel.
template <EstimatesLeaves T> void estimate_batch(const T& objective, const EstimateBatch& batch) {
  run_kernel<32>(batch.kernel, [&](auto) SORTD_INLINE {
    objective.estimate(FloatSums(batch.sums, batch.stride), std::span(batch.losses, batch.count));
  });
}

/// Has the members of `EstimatesLeaves`. It borrows the objective.
struct Estimator {
  std::size_t statistics;
  std::function<void(const EstimateBatch&)> estimate;
  std::function<double(std::span<const float>)> error;
};

/// Empty if the objective has no estimates.
template <class T> std::optional<Estimator> estimator_of([[maybe_unused]] const T& objective) {
  if constexpr (requires { typename T::FormAtRunTime; }) {
    return objective.estimator();
  } else if constexpr (EstimatesLeaves<T>) {
    return Estimator{
        objective.estimated_statistics(),
        [&objective](const EstimateBatch& batch) { estimate_batch(objective, batch); },
        [&objective](std::span<const float> totals) { return objective.estimate_error(totals); }};
  } else {
    return std::nullopt;
  }
}

} // namespace sortd::inline v1
