// The paper's grouped solutions: all trees of a subproblem with one cost and one size.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <span>

#include "sortd/forest/layout.hpp"
#include "sortd/objective.hpp"
#include "sortd/support/chunked.hpp"
#include "sortd/support/key_table.hpp"
#include "sortd/support/monitor.hpp"

namespace sortd::inline v1 {

struct SolutionGroup {
  Cost cost = 0;
  /// The number of trees, exact up to 2^53. It only steers the search: the forest counts exactly.
  double trees = 1;
  GroupId id = 0;
  std::uint32_t leaves = 1;
};

/// The entries of every group. It only ever grows.
class GroupStore {
public:
  /// Fills in the groups and entries that `append` has made room for.
  class Writer {
  public:
    Writer(GroupStore& store, Vector<SolutionGroup>& out, std::span<const SolutionGroup> stumps)
        : store_(&store), out_(&out), stumps_(stumps),
          group_(static_cast<GroupId>(store.ends_.size())),
          entry_(static_cast<std::uint32_t>(store.entries_.size())) {}

    /// The place of the next group's first entry.
    [[nodiscard]] std::uint32_t next_entry() const { return entry_; }
    Entry& entry(std::uint32_t place) { return store_->entries_[place]; }

    /// Groups must come in order.
    void add_group(Cost cost, std::uint32_t leaves, double trees, std::uint32_t entries) {
      add_stumps(cost);
      out_->push_back({cost, trees, group_, leaves});
      store_->ends_[group_++] = entry_ += entries;
    }

    void add_stumps(Cost most) {
      for (; !stumps_.empty() && stumps_.front().cost <= most; stumps_ = stumps_.subspan(1)) {
        out_->push_back(stumps_.front());
      }
    }

  private:
    GroupStore* store_;
    Vector<SolutionGroup>* out_;
    std::span<const SolutionGroup> stumps_;
    GroupId group_;
    std::uint32_t entry_;
  };

  /// See `Scoring::label_count` and `Explorer::forest_copies`.
  GroupStore(std::size_t label_count, std::size_t forest_copies, Monitor& monitor)
      : monitor_(&monitor), forest_copies_(forest_copies), has_all_labels_(label_count > 0),
        leaf_ids_(&monitor), labels_(label_count, &monitor), ends_(&monitor), entries_(&monitor) {
    std::iota(labels_.begin(), labels_.end(), 0.0);
  }

  static GroupId leaf_of_class(std::int64_t index) {
    return leaf_bit | static_cast<GroupId>(index);
  }

  [[nodiscard]] bool has_all_labels() const { return has_all_labels_; }

  /// The group of the leaves with this label.
  GroupId leaf(double label) {
    if (has_all_labels_) {
      return leaf_of_class(static_cast<std::int64_t>(label));
    }
    const auto bits = std::bit_cast<Word>(label + 0.0); // Makes -0 and 0 one label.
    const Key key = (Key{scramble(bits)} << word_bits) | 1U;
    return leaf_ids_.find_or_add(key, [&] {
      const SpinLock::Guard guard(lock_, monitor_->is_shared());
      monitor_->charge(exported_group_bytes);
      labels_.push_back(label);
      return leaf_bit | static_cast<GroupId>(labels_.size() - 1);
    });
  }

  /// The groups of two sibling leaves, if their labels differ or a tied label can make them differ.
  std::optional<std::array<GroupId, 2>> differing_leaves(const Leaf& left, const Leaf& right) {
    if (left.label != right.label) {
      return std::array{leaf(left.label), leaf(right.label)};
    }
    if (right.tied_label) {
      return std::array{leaf(left.label), leaf(*right.tied_label)};
    }
    if (left.tied_label) {
      return std::array{leaf(*left.tied_label), leaf(right.label)};
    }
    return std::nullopt;
  }

  /// Adds the groups that `write` gives, and appends them to `out`, merged with `stumps`: all of
  /// them or, on failure, none.
  template <class Write>
  void append(Vector<SolutionGroup>& out, std::span<const SolutionGroup> stumps, std::size_t groups,
              std::size_t entries, const Write& write) {
    const std::size_t old_size = out.size();
    if (const std::size_t more = groups + stumps.size(); out.capacity() < old_size + more) {
      out.reserve(old_size + std::max(more, old_size / 2));
    }
    const SpinLock::Guard guard(lock_, monitor_->is_shared());
    const std::size_t old_groups = ends_.size();
    const std::size_t old_entries = entries_.size();
    if (old_entries + entries + labels_.size() >= leaf_bit) {
      throw Stopped(Stop::memory);
    }
    Writer writer(*this, out, stumps);
    try {
      ends_.resize(old_groups + groups);
      entries_.resize(old_entries + entries);
      write(writer);
      monitor_->charge(forest_copies_ *
                       ((entries * sizeof(Entry)) + (groups * exported_group_bytes)));
    } catch (...) {
      ends_.resize(old_groups);
      entries_.resize(old_entries);
      out.resize(old_size);
      throw;
    }
    writer.add_stumps(unbounded);
  }

  [[nodiscard]] std::size_t entries() const { return entries_.size(); }
  [[nodiscard]] double label(GroupId leaf) const { return labels_[leaf & ~leaf_bit]; }
  [[nodiscard]] const Entry& first_entry(GroupId group) const { return entries_[start(group)]; }
  template <class Visit> void for_each_entry(GroupId group, const Visit& visit) const {
    for (std::size_t place = start(group); place < ends_[group]; ++place) {
      visit(entries_[place]);
    }
  }

  /// A group's id in the exported forest, where the leaves come first.
  [[nodiscard]] GroupId exported(GroupId id) const { return leaves_first(id, labels_.size()); }

  void export_to(ForestLayout& forest) const {
    forest.labels.assign(labels_.begin(), labels_.end());
    // With room for what truncation adds, so that it does not move the arrays.
    constexpr std::size_t room = 4096;
    forest.ends.reserve(ends_.size() + room);
    map_ahead(forest.ends.data(), ends_.size());
    ends_.for_each_run(
        [&](auto run) { forest.ends.insert(forest.ends.end(), run.begin(), run.end()); });
    forest.entries.reserve(entries_.size() + (entries_.size() / 8) + room);
    map_ahead(forest.entries.data(), entries_.size());
    const std::size_t leaves = labels_.size();
    entries_.for_each_run([&](auto run) {
      const auto first = forest.entries.insert(forest.entries.end(), run.begin(), run.end());
      for (Entry& entry : std::span(first, run.size())) {
        entry.left = leaves_first(entry.left, leaves);
        entry.right = leaves_first(entry.right, leaves);
      }
    });
  }

private:
  // The exported forest has to fit in the memory limit too: its arrays, counts and ranks.
  static constexpr std::size_t exported_group_bytes = 64;

  [[nodiscard]] std::size_t start(GroupId group) const { return group == 0 ? 0 : ends_[group - 1]; }

  Monitor* monitor_;
  std::size_t forest_copies_;
  bool has_all_labels_;
  SpinLock lock_;
  KeyTable<GroupId> leaf_ids_;
  Vector<double> labels_;
  Chunked<std::uint32_t> ends_;
  Chunked<Entry> entries_;
};

} // namespace sortd::inline v1
