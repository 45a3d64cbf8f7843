// The sums of many leaves, handed to the objective in one call.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "sortd/cost.hpp"
#include "sortd/support/buffer.hpp"
#include "sortd/support/kernel.hpp"
#include "sortd/support/monitor.hpp"

namespace sortd::inline v1 {

/// The leaves lie in a few runs of equal length, each with a place for every feature.
class LeafBatch {
public:
  /// There is room for one more channel than `statistics`, for the number of rows.
  LeafBatch(std::size_t statistics, std::size_t most_leaves, Monitor& monitor)
      : sums_((statistics + 1) * most_leaves, &monitor), losses_(most_leaves, &monitor),
        chosen_(most_leaves + 1, &monitor) {}

  void start(std::size_t leaves) { leaves_ = leaves; }
  [[nodiscard]] std::int64_t* sums(std::size_t channel) const {
    return sums_.data() + (channel * leaves_);
  }
  /// `unbounded` for a leaf that was not scored.
  [[nodiscard]] const Loss* losses() const { return losses_.data(); }

  /// Scores the leaves of `features` that are allowed. An objective never sees an empty one.
  template <class F, class IsAllowed>
  SORTD_INLINE void score(const F& form, std::span<const Feature> features, std::size_t runs,
                          const IsAllowed& is_allowed) {
    std::fill_n(losses_.data(), leaves_, unbounded);
    std::uint32_t* chosen = chosen_.data();
    const std::size_t run_length = leaves_ / runs;
    std::size_t count = 0;
    // No branch decides here, as none would be predicted.
    for (const Feature feature : features) {
#pragma GCC unroll 4
      for (std::size_t run = 0; run < runs; ++run) {
        const std::size_t leaf = (run * run_length) + feature;
        chosen[count] = static_cast<std::uint32_t>(leaf);
        count += is_allowed(leaf) ? 1U : 0U;
      }
    }
    form.leaf_losses({sums_.data(), leaves_, chosen, count, losses_.data()});
  }

private:
  Buffer<std::int64_t> sums_;
  Buffer<Loss> losses_;
  Buffer<std::uint32_t> chosen_;
  std::size_t leaves_ = 0;
};

} // namespace sortd::inline v1
