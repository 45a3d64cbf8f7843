// One band's solutions, sorted outright. That is quicker than a `SolutionBatch` where ties are few.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "sortd/listing/band_collector.hpp"
#include "sortd/listing/group_sort.hpp"
#include "sortd/support/buffer.hpp"

namespace sortd::inline v1 {

/// 1 if a solution is not in the group of the one before it, else 0. It takes no branch.
inline std::size_t starts_group(const Solution& before, const Solution& own) {
  return (static_cast<Word>(before.cost ^ own.cost) | (before.leaves ^ own.leaves)) != 0 ? 1 : 0;
}

/// As `SolutionBatch::commit`, for solutions that are in order.
inline void commit_sorted(std::span<const Solution> solutions, GroupStore& store,
                          Vector<SolutionGroup>& out, Pacer& pacer,
                          std::span<const SolutionGroup> stumps = {}) {
  std::size_t groups = solutions.empty() ? 0 : 1;
  constexpr std::size_t batch = 4096;
  for (std::size_t first = 1; first < solutions.size(); first += batch) {
    const std::size_t end = std::min(first + batch, solutions.size());
    pacer.spend(end - first);
    for (std::size_t i = first; i < end; ++i) {
      groups += starts_group(solutions[i - 1], solutions[i]);
    }
  }
  const auto write = [solutions, &pacer](GroupStore::Writer& writer) {
    std::uint32_t place = writer.next_entry();
    for (auto own = solutions.begin(); own != solutions.end();) {
      const Solution first = *own;
      double trees = 0;
      do { // NOLINT(*-avoid-do-while)
        writer.entry(place++) = own->entry;
        trees += own->trees;
        ++own;
      } while (own != solutions.end() && starts_group(first, *own) == 0);
      const std::uint32_t entries = place - writer.next_entry();
      pacer.spend(4 * std::size_t{entries});
      writer.add_group(first.cost, first.leaves, trees, entries);
    }
  };
  store.append(out, stumps, groups, solutions.size(), write);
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
