// The solutions that one search node finds in one band, sorted into groups.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

#include "sortd/search/group_sort.hpp"
#include "sortd/search/solution_group.hpp"

namespace sortd::inline v1 {

/// Groups are ordered by cost, then by leaves. Inside a group, entries keep the order in which they
/// were added, which must therefore not depend on the band. That is the one order of all sets.
class SolutionBatch {
public:
  explicit SolutionBatch(Monitor& monitor)
      : slots_(&monitor), groups_(&monitor), solutions_(&monitor), order_(&monitor),
        spare_(&monitor) {}

  [[nodiscard]] std::size_t size() const { return solutions_.size(); }

  void clear() {
    groups_.clear();
    solutions_.clear();
    slots_.assign(first_slots, 0);
  }

  /// Adds all trees with that root feature and a subtree from each group.
  void add(Feature feature, const SolutionGroup& left, const SolutionGroup& right) {
    const std::uint32_t index = group_of(left.cost + right.cost, left.leaves + right.leaves);
    groups_[index].trees += left.trees * right.trees;
    ++groups_[index].entries;
    solutions_.push_back({index, {feature, left.id, right.id}});
  }

  /// Appends the groups to `out`: all of them or, on failure, none.
  void commit(GroupStore& store, Vector<SolutionGroup>& out, Pacer& pacer) {
    if (solutions_.empty()) {
      return;
    }
    sort_groups(pacer);
    const std::size_t old_size = out.size();
    if (out.capacity() < old_size + groups_.size()) {
      out.reserve(old_size + std::max(groups_.size(), old_size / 2));
    }
    try {
      store.append(groups_.size(), solutions_.size(), [&](GroupStore::Writer& writer) {
        for (const GroupKey& key : order_) {
          pacer.spend(4);
          Pending& group = groups_[key.index];
          out.push_back({key.cost, group.trees, writer.next_group(), key.leaves});
          group.entries = writer.add_group(group.entries);
        }
        for (const Solution& solution : solutions_) {
          pacer.spend(2);
          writer.entry(groups_[solution.group].entries++) = solution.entry;
        }
      });
    } catch (...) {
      out.resize(old_size);
      throw;
    }
  }

private:
  static constexpr std::size_t first_slots = 64;

  struct Pending {
    Cost cost;
    double trees;
    std::uint32_t leaves;
    /// Their number and then, while they are written, the place of the next.
    std::uint32_t entries;
  };
  struct Solution {
    std::uint32_t group;
    Entry entry;
  };

  /// The slot that holds this group's index plus 1, or 0 if there is no such group yet.
  std::uint32_t& slot_of(Cost cost, std::uint32_t leaves) {
    const Word hash = ((static_cast<Word>(cost) * 31) + leaves) * 0x9E3779B97F4A7C15ULL;
    const std::size_t mask = slots_.size() - 1;
    for (std::size_t at = hash >> std::countl_zero(mask);; at = (at + 1) & mask) {
      std::uint32_t& slot = slots_[at];
      if (slot == 0 || (groups_[slot - 1].cost == cost && groups_[slot - 1].leaves == leaves)) {
        return slot;
      }
    }
  }

  std::uint32_t group_of(Cost cost, std::uint32_t leaves) {
    std::uint32_t& slot = slot_of(cost, leaves);
    if (slot != 0) {
      return slot - 1;
    }
    groups_.push_back({cost, 0, leaves, 0});
    slot = static_cast<std::uint32_t>(groups_.size());
    if (2 * groups_.size() > slots_.size()) [[unlikely]] {
      rehash();
    }
    return static_cast<std::uint32_t>(groups_.size() - 1);
  }

  void rehash() {
    slots_.assign(4 * slots_.size(), 0);
    for (std::uint32_t index = 0; index < groups_.size(); ++index) {
      slot_of(groups_[index].cost, groups_[index].leaves) = index + 1;
    }
  }

  void sort_groups(Pacer& pacer) {
    order_.clear();
    order_.reserve(groups_.size());
    for (std::uint32_t index = 0; index < groups_.size(); ++index) {
      pacer.spend(1);
      order_.push_back({groups_[index].cost, groups_[index].leaves, index});
    }
    spare_.resize(std::max(spare_.size(), order_.size()));
    sort_group_keys(order_, spare_, pacer);
  }

  Vector<std::uint32_t> slots_;
  Vector<Pending> groups_;
  Vector<Solution> solutions_;
  Vector<GroupKey> order_;
  Vector<GroupKey> spare_;
};

} // namespace sortd::inline v1
