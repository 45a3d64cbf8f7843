// One band's solutions, sorted outright. That is quicker than a `SolutionBatch` where ties are few.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "sortd/search/band_collector.hpp"
#include "sortd/search/group_sort.hpp"
#include "sortd/support/buffer.hpp"

namespace sortd::inline v1 {

class SortedBand {
public:
  /// Whether the band holds so many costs that ties are likely few.
  static bool suits(const Band& band) { return band.until - band.after > Cost{1} << 20U; }

  /// Deals the solutions into buckets as they are made, and then sorts each.
  SortedBand(const BandCollector& band, Monitor& monitor, Pacer& pacer)
      : memory_(band.size(), &monitor), solutions_(memory_.data(), band.size()) {
    if (solutions_.empty()) {
      return;
    }
    Buckets buckets(band.least(), band.band().until, band.size());
    band.for_each([&](const Solution& own) { buckets.count(own.cost); });
    const Buffer<Solution> spare(buckets.lay_out(), &monitor);
    band.for_each([&](const Solution& own) { solutions_[buckets.take_place(own.cost)] = own; });
    buckets.sort_each(solutions_, spare.data(), pacer);
  }

  /// As `SolutionBatch::commit`.
  void commit(GroupStore& store, Vector<SolutionGroup>& out, Pacer& pacer,
              std::span<const SolutionGroup> stumps) const {
    const auto starts_group = [&](std::size_t i) {
      return i == 0 || comes_before(solutions_[i - 1], solutions_[i]);
    };
    std::size_t groups = 0;
    for (std::size_t i = 0; i < solutions_.size(); ++i) {
      groups += starts_group(i) ? 1U : 0U;
    }
    store.append(out, stumps, groups, solutions_.size(), [&](GroupStore::Writer& writer) {
      for (std::size_t first = 0, end = 0; first < solutions_.size(); first = end) {
        double trees = 0;
        for (std::uint32_t place = writer.next_entry();
             end == first || (end < solutions_.size() && !starts_group(end)); ++end) {
          pacer.spend(4);
          trees += solutions_[end].trees;
          writer.entry(place++) = solutions_[end].entry;
        }
        const Solution& own = solutions_[first];
        writer.add_group(own.cost, own.leaves, trees, static_cast<std::uint32_t>(end - first));
      }
    });
  }

private:
  Buffer<Solution> memory_;
  std::span<Solution> solutions_;
};

} // namespace sortd::inline v1
