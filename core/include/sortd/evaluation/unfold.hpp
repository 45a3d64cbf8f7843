// Unfolds a forest: copies each group once for every set of evaluation rows that reaches it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "sortd/evaluation/regions.hpp"
#include "sortd/forest/forest.hpp"

namespace sortd::inline v1 {

/// The rows that pass a path's tests: all of its tests, those on unmarked features, and the others.
struct Place {
  RegionId by_all = 0;
  RegionId by_unmarked = 0;
  RegionId by_marked = 0;
};

/// The same trees in the same order, but now each leaf group has rows of its own. Paths that share
/// their training rows may differ on other data, so this must precede any evaluation.
struct Unfolded {
  Forest forest;
  std::vector<Place> leaves;
};

/// `AnyRegions` is `Regions`, or `InputRegions` to unfold over every input and not just some rows.
template <class AnyRegions> class Unfolder {
public:
  /// `marked` has a byte for each feature.
  Unfolder(const Forest& forest, AnyRegions& regions, std::span<const std::uint8_t> marked)
      : forest_(&forest), regions_(&regions), marked_(marked), pacer_(regions.monitor()),
        copies_(&regions.monitor()) {}
  Unfolder(const Unfolder&) = delete;
  Unfolder& operator=(const Unfolder&) = delete;
  ~Unfolder() { regions_->monitor().release(charged_); }

  Unfolded run() && {
    for (const GroupId root : forest_->roots()) {
      layout_.roots.push_back(copy(root, {}));
    }
    layout_.costs = forest_->layout().costs;
    put_leaves_first(layout_);
    return {{std::move(layout_), forest_->features()}, std::move(leaves_)};
  }

private:
  // What the new forest takes, with its arrays' room to grow. It is counted while it is made.
  static constexpr std::size_t group_bytes = 64;
  static constexpr std::size_t entry_bytes = 2 * sizeof(Entry);

  void charge(std::size_t bytes) {
    regions_->monitor().charge(bytes);
    charged_ += bytes;
  }

  GroupId shared_copy(GroupId group, const Place& place) {
    const Key key = key_of_ids(group, place.by_unmarked, place.by_marked);
    if (const std::optional<GroupId> known = copies_.find(key)) {
      return *known;
    }
    const GroupId id = copy(group, place);
    return copies_.update(key, [&](const auto&) { return id; });
  }

  GroupId copy(GroupId group, const Place& place) {
    const std::size_t size = forest_->entries(group).size();
    pacer_.spend(8 * (size + 1));
    charge(group_bytes + (size * entry_bytes));
    if (forest_->is_leaf(group)) {
      layout_.copy_leaf(forest_->layout(), group);
      leaves_.push_back(place);
      return leaf_bit | static_cast<GroupId>(leaves_.size() - 1);
    }
    const std::size_t first = pending_.size();
    Feature feature = no_feature;
    std::array<Place, 2> sides;
    for (const Entry& entry : forest_->entries(group)) {
      if (std::exchange(feature, entry.feature) != entry.feature) {
        sides = split(place, feature);
      }
      const GroupId left = shared_copy(entry.left, sides[0]);
      const GroupId right = shared_copy(entry.right, sides[1]);
      pending_.push_back({feature, left, right});
    }
    const auto entries = std::span(pending_).subspan(first);
    if (layout_.entries.size() + entries.size() >= leaf_bit) {
      throw Stopped(Stop::memory);
    }
    layout_.entries.insert(layout_.entries.end(), entries.begin(), entries.end());
    layout_.ends.push_back(static_cast<std::uint32_t>(layout_.entries.size()));
    pending_.resize(first);
    return static_cast<GroupId>(layout_.ends.size() - 1);
  }

  std::array<Place, 2> split(const Place& place, Feature feature) {
    const auto all = regions_->split(place.by_all, feature);
    RegionId Place::* const part = marked_[feature] != 0 ? &Place::by_marked : &Place::by_unmarked;
    const auto parts = place.*part == place.by_all ? all : regions_->split(place.*part, feature);
    std::array sides{place, place};
    for (std::size_t side = 0; side < 2; ++side) {
      sides[side].by_all = all[side];
      sides[side].*part = parts[side];
    }
    return sides;
  }

  const Forest* forest_;
  AnyRegions* regions_;
  std::span<const std::uint8_t> marked_;
  Pacer pacer_;
  std::size_t charged_ = 0;
  KeyTable<GroupId> copies_;
  ForestLayout layout_;
  std::vector<Place> leaves_;
  std::vector<Entry> pending_;
};

} // namespace sortd::inline v1
