// One band's solutions, sorted outright. That is quicker than a `SolutionBatch` where ties are few.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "sortd/listing/band_collector.hpp"
#include "sortd/listing/group_sort.hpp"
#include "sortd/support/buffer.hpp"

namespace sortd::inline v1 {

/// As `SolutionBatch::commit`, for solutions that are in order.
inline void commit_sorted(std::span<const Solution> solutions, GroupStore& store,
                          Vector<SolutionGroup>& out, Pacer& pacer,
                          std::span<const SolutionGroup> stumps = {}) {
  const auto ends_group = [&](std::size_t i) {
    return i + 1 == solutions.size() || comes_before(solutions[i], solutions[i + 1]);
  };
  std::size_t groups = 0;
  for (std::size_t i = 0; i < solutions.size(); ++i) {
    pacer.spend(1);
    groups += ends_group(i) ? 1U : 0U;
  }
  store.append(out, stumps, groups, solutions.size(), [&](GroupStore::Writer& writer) {
    std::uint32_t place = writer.next_entry();
    double trees = 0;
    for (std::size_t i = 0; i < solutions.size(); ++i) {
      const Solution& own = solutions[i];
      writer.entry(place++) = own.entry;
      trees += own.trees;
      if (ends_group(i)) {
        const std::uint32_t entries = place - writer.next_entry();
        pacer.spend(4 * std::size_t{entries});
        writer.add_group(own.cost, own.leaves, std::exchange(trees, 0), entries);
      }
    }
  });
}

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
    // The first few solutions would fault in every page, with no look at the clock between them.
    constexpr std::size_t per_page = 4096 / sizeof(Solution);
    for (std::size_t i = 0; i < solutions_.size(); i += per_page) {
      pacer.spend(per_page);
      solutions_[i] = {};
    }
    band.for_each([&](const Solution& own) { solutions_[buckets.take_place(own.cost)] = own; });
    buckets.sort_each(solutions_, spare.data(), pacer);
  }

  [[nodiscard]] std::span<const Solution> solutions() const { return solutions_; }

private:
  Buffer<Solution> memory_;
  std::span<Solution> solutions_;
};

} // namespace sortd::inline v1
