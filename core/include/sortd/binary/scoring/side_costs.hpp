// A cost for each side of each feature, laid out for vector loops.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "sortd/cost.hpp"
#include "sortd/support/kernel.hpp"
#include "sortd/support/row_groups.hpp"

namespace sortd::inline v1 {

inline constexpr std::size_t cost_lanes = 8;

/// A loop over a multiple of `Lanes`, which compilers can vectorize without a remainder.
template <std::size_t Lanes = cost_lanes, class Body>
SORTD_INLINE inline void for_lanes(std::size_t size, const Body& body) {
  const std::size_t end = (size / Lanes) * Lanes;
#ifndef __clang__
#pragma GCC ivdep
#endif
  for (std::size_t i = 0; i < end; ++i) {
    body(i);
  }
}

/// Starts `unbounded`. Each side is padded, as if with features that never split.
class SideCosts {
public:
  explicit SideCosts(std::size_t features)
      : features_(features), stride_(ceil_div(features, cost_lanes) * cost_lanes),
        costs_(2 * stride_, unbounded) {}

  [[nodiscard]] std::size_t features() const { return features_; }
  [[nodiscard]] std::size_t stride() const { return stride_; }

  Cost& operator[](Literal at) { return costs_[(at.side ? stride_ : 0) + at.feature]; }
  Cost operator[](Literal at) const { return costs_[(at.side ? stride_ : 0) + at.feature]; }
  [[nodiscard]] Cost both(Feature feature) const {
    return add(costs_[feature], costs_[stride_ + feature]);
  }
  [[nodiscard]] std::span<Cost> side(bool side) {
    return all().subspan(side ? stride_ : 0, stride_);
  }
  [[nodiscard]] std::span<Cost> all() { return costs_; }
  [[nodiscard]] std::span<const Cost> all() const { return costs_; }

private:
  std::size_t features_;
  std::size_t stride_;
  std::vector<Cost> costs_;
};

} // namespace sortd::inline v1
