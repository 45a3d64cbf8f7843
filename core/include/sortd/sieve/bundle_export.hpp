// Writes bundles of trees as a forest, in an order that does not depend on how they were found.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "sortd/listing/explorer.hpp"
#include "sortd/sieve/tree_bundles.hpp"

namespace sortd::inline v1 {

/// Ties go by size, then by totals, then by the root's feature, and then likewise by each side.
class BundleExport {
public:
  /// A bundle or a leaf group, with its cost.
  using Root = std::pair<Cost, GroupId>;

  BundleExport(const TreeBundles& bundles, std::size_t labels, const Explorer& explorer,
               Monitor& monitor)
      : bundles_(&bundles), explorer_(&explorer), monitor_(&monitor), pacer_(monitor),
        copies_(bundles.size(), no_group, &monitor), trees_(&monitor) {
    for (std::size_t label = 0; label < labels; ++label) {
      forest_.labels.insert(forest_.labels.end(), 2, static_cast<double>(label));
      forest_.marks.insert(forest_.marks.end(), {0, 1});
    }
  }
  BundleExport(const BundleExport&) = delete;
  BundleExport& operator=(const BundleExport&) = delete;
  ~BundleExport() { monitor_->release(charged_); }

  Sifted run(Vector<Root>& roots) && {
    std::ranges::sort(roots, [&](const Root& a, const Root& b) {
      return a.first != b.first ? a.first < b.first : precedes(a.second, b.second);
    });
    double trees = 0;
    for (const auto& [cost, bundle] : roots) {
      forest_.roots.push_back(copy(bundle));
      forest_.costs.push_back(cost);
      trees += trees_of(forest_.roots.back());
    }
    put_leaves_first(forest_);
    return {std::move(forest_), trees};
  }

private:
  // What the forest takes, here and in the copies that make a set of it.
  static constexpr std::size_t group_bytes = 64;
  static constexpr std::size_t entry_bytes = 4 * sizeof(Entry);

  static bool is_leaf(GroupId group) { return (group & leaf_bit) != 0; }
  [[nodiscard]] double trees_of(GroupId copy) const { return is_leaf(copy) ? 1 : trees_[copy]; }

  bool precedes(GroupId a, GroupId b) {
    pacer_.spend(4);
    if (is_leaf(a) || is_leaf(b)) {
      return (a ^ leaf_bit) < (b ^ leaf_bit);
    }
    const std::int64_t* first = bundles_->totals(a);
    const std::int64_t* second = bundles_->totals(b);
    return std::lexicographical_compare(first + channel::leaves, first + bundles_->channels(),
                                        second + channel::leaves, second + bundles_->channels());
  }

  GroupId copy(GroupId bundle) {
    if (is_leaf(bundle) || copies_[bundle] != no_group) {
      return is_leaf(bundle) ? bundle : copies_[bundle];
    }
    std::vector<Entry> entries;
    bundles_->for_each_entry(bundle, [&](const Entry& entry) { entries.push_back(entry); });
    monitor_->charge(group_bytes + (entries.size() * entry_bytes));
    charged_ += group_bytes + (entries.size() * entry_bytes);
    std::ranges::sort(entries, [&](const Entry& a, const Entry& b) {
      if (a.feature != b.feature) {
        return explorer_->feature_of(a.feature) < explorer_->feature_of(b.feature);
      }
      return a.left != b.left ? precedes(a.left, b.left) : precedes(a.right, b.right);
    });
    double trees = 0;
    for (Entry& entry : entries) {
      pacer_.spend(16);
      entry.left = copy(entry.left);
      entry.right = copy(entry.right);
      trees += trees_of(entry.left) * trees_of(entry.right);
    }
    forest_.entries.insert(forest_.entries.end(), entries.begin(), entries.end());
    forest_.ends.push_back(static_cast<std::uint32_t>(forest_.entries.size()));
    trees_.push_back(trees);
    return copies_[bundle] = static_cast<GroupId>(forest_.ends.size() - 1);
  }

  const TreeBundles* bundles_;
  const Explorer* explorer_;
  Monitor* monitor_;
  Pacer pacer_;
  std::size_t charged_ = 0;
  Vector<GroupId> copies_;
  Vector<double> trees_;
  ForestLayout forest_;
};

} // namespace sortd::inline v1
