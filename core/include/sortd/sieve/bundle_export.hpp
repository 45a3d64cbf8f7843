// Writes bundles of trees as a forest, in an order that does not depend on how they were found.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "sortd/listing/explorer.hpp"
#include "sortd/sieve/leaf_supply.hpp"
#include "sortd/sieve/tree_bundles.hpp"
#include "sortd/support/stable_sort.hpp"

namespace sortd::inline v1 {

/// Ties go by size, then by totals, then by the root's feature, and then likewise by each side.
/// Entries that tie even so come from different helpers, and go by the order of those.
class BundleExport {
public:
  /// A bundle or a leaf group, with its cost.
  using Root = std::pair<Cost, GroupId>;

  BundleExport(const TreeBundles& bundles, const LeafSupply& leaves, const Explorer& explorer,
               Monitor& monitor)
      : bundles_(&bundles), leaves_(&leaves), explorer_(&explorer), monitor_(&monitor),
        pacer_(monitor), copies_(bundles.size(), no_group, &monitor), leaf_copies_(&monitor),
        trees_(&monitor) {}
  BundleExport(const BundleExport&) = delete;
  BundleExport& operator=(const BundleExport&) = delete;
  ~BundleExport() { monitor_->release(charged_); }

  /// `offset` is added to every cost.
  Sifted run(Vector<Root>& roots, Cost offset) && {
    std::ranges::sort(roots, [&](const Root& a, const Root& b) {
      return a.first != b.first ? a.first < b.first : precedes(a.second, b.second);
    });
    double trees = 0;
    for (const auto& [cost, bundle] : roots) {
      forest_.roots.push_back(copy(bundle));
      forest_.costs.push_back(cost + offset);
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
      return is_leaf(a) && (!is_leaf(b) || leaves_->label(a) < leaves_->label(b));
    }
    const std::int64_t* first = bundles_->totals(a);
    const std::int64_t* second = bundles_->totals(b);
    return std::lexicographical_compare(first + channel::leaves, first + bundles_->channels(),
                                        second + channel::leaves, second + bundles_->channels());
  }

  GroupId copy_leaf(GroupId leaf) {
    const std::pair own(leaves_->label(leaf), leaves_->is_marked(leaf));
    const auto [place, is_new] = leaf_copies_.try_emplace(own, forest_.labels.size());
    if (is_new) {
      forest_.labels.push_back(own.first);
      forest_.marks.push_back(own.second ? 1 : 0);
    }
    return leaf_bit | static_cast<GroupId>(place->second);
  }

  GroupId copy(GroupId bundle) {
    if (is_leaf(bundle) || copies_[bundle] != no_group) {
      return is_leaf(bundle) ? copy_leaf(bundle) : copies_[bundle];
    }
    std::vector<Entry> entries;
    bundles_->for_each_entry(bundle, [&](const Entry& entry) { entries.push_back(entry); });
    monitor_->charge(group_bytes + (entries.size() * entry_bytes));
    charged_ += group_bytes + (entries.size() * entry_bytes);
    sort_keeping_ties(entries, [&](const Entry& a, const Entry& b) {
      if (a.feature != b.feature) {
        return explorer_->feature_of(a.feature) < explorer_->feature_of(b.feature);
      }
      return precedes(a.left, b.left) || (!precedes(b.left, a.left) && precedes(a.right, b.right));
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
  const LeafSupply* leaves_;
  const Explorer* explorer_;
  Monitor* monitor_;
  Pacer pacer_;
  std::size_t charged_ = 0;
  Vector<GroupId> copies_;
  std::pmr::map<std::pair<double, bool>, std::size_t> leaf_copies_;
  Vector<double> trees_;
  ForestLayout forest_;
};

} // namespace sortd::inline v1
