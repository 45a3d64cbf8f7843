// The solutions that one search node finds in one band, sorted into groups.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "sortd/listing/group_sort.hpp"
#include "sortd/listing/solution_group.hpp"

namespace sortd::inline v1 {

/// Groups are ordered by cost, then by leaves. Inside a group, entries keep the order in which they
/// were added. That order must not depend on the bands, since it is the order of the set's ties.
class SolutionBatch {
public:
  explicit SolutionBatch(Monitor& monitor)
      : parts_(&monitor), solutions_(&monitor), order_(&monitor), spare_(&monitor) {}

  [[nodiscard]] std::size_t capacity() const { return solutions_.capacity(); }

  void clear(std::size_t expected = 0) {
    parts_.clear();
    solutions_.clear();
    solutions_.reserve(expected);
  }

  [[gnu::always_inline]] void add(const Entry& entry, Cost cost, std::uint32_t leaves,
                                  double trees) {
    const Word hash = ((static_cast<Word>(cost) * 31) + leaves) * 0x9E3779B97F4A7C15ULL;
    std::uint32_t& index = recent_[hash >> (word_bits - recent_bits)];
    if (index >= parts_.size() || parts_[index].cost != cost || parts_[index].leaves != leaves) {
      index = static_cast<std::uint32_t>(parts_.size());
      parts_.push_back({cost, 0, leaves, 0, index});
    }
    parts_[index].trees += trees;
    ++parts_[index].entries;
    solutions_.push_back({index, entry});
  }

  /// Appends the groups to `out`, merged with those of `stumps`: all of them or, on failure, none.
  void commit(GroupStore& store, Vector<SolutionGroup>& out, Pacer& pacer,
              std::span<const SolutionGroup> stumps = {}) {
    sort_groups(pacer);
    store.append(out, stumps, order_.size(), solutions_.size(), [&](GroupStore::Writer& writer) {
      for (const GroupKey& key : order_) {
        pacer.spend(4);
        Part& group = parts_[key.index];
        const std::uint32_t entries = std::exchange(group.entries, writer.next_entry());
        writer.add_group(key.cost, key.leaves, group.trees, entries);
      }
      for (const Member& solution : solutions_) {
        pacer.spend(2);
        writer.entry(parts_[parts_[solution.part].leader].entries++) = solution.entry;
      }
    });
  }

private:
  static constexpr std::size_t recent_bits = 12;

  /// Some of a group's solutions. A solution joins the part that the hash table `recent_` holds for
  /// it, or starts one. That spares sorting when ties are many, and cache misses when they are few.
  struct Part {
    Cost cost;
    double trees;
    std::uint32_t leaves;
    /// The number of entries. While they are written, the place of the next one.
    std::uint32_t entries;
    /// The part that stands for the whole group.
    std::uint32_t leader;
  };
  struct Member {
    std::uint32_t part;
    Entry entry;
  };

  /// Leaves a key for each group in `order_`, and the group's totals in its leader.
  void sort_groups(Pacer& pacer) {
    order_.clear();
    order_.reserve(parts_.size());
    for (const Part& part : parts_) {
      pacer.spend(2);
      order_.push_back({part.cost, part.leaves, part.leader});
    }
    if (order_.size() < 2) {
      return;
    }
    spare_.resize(std::max(spare_.size(), order_.size()));
    sort_by_cost_and_size(std::span(order_), spare_.data(), pacer);
    auto last = order_.begin();
    for (const GroupKey& key : std::span(order_).subspan(1)) {
      pacer.spend(2);
      if (comes_before(*last, key)) {
        *++last = key;
        continue;
      }
      parts_[last->index].trees += parts_[key.index].trees;
      parts_[last->index].entries += parts_[key.index].entries;
      parts_[key.index].leader = last->index;
    }
    order_.erase(last + 1, order_.end());
  }

  std::array<std::uint32_t, std::size_t{1} << recent_bits> recent_{};
  Vector<Part> parts_;
  Vector<Member> solutions_;
  Vector<GroupKey> order_;
  Vector<GroupKey> spare_;
};

} // namespace sortd::inline v1
