// The leaves that one row reaches in all the trees of a set, if some of its values may change.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "sortd/evaluation/input_regions.hpp"
#include "sortd/forest/forest.hpp"

namespace sortd::inline v1 {

/// A row, and how it may change. Both spans are by column.
struct Neighbourhood {
  std::span<const Bin> row;
  std::span<const std::uint8_t> is_free;
  std::size_t most_changes = 0;
};

/// So many trees have a leaf with this label for this region of the free columns.
struct Vote {
  Count trees;
  double label;
  RegionId region;
};

/// Sends the count of trees down from the roots. A test on a free column sends it to both sides.
class Reach {
public:
  Reach(const Forest& forest, InputRegions& regions, const Neighbourhood& around)
      : forest_(&forest), regions_(&regions), around_(around), pacer_(regions.monitor()),
        arrivals_(&regions.monitor()), lasts_(forest.groups(), none, &regions.monitor()),
        arrival_places_(&regions.monitor()), votes_(&regions.monitor()),
        vote_places_(&regions.monitor()) {}

  std::vector<Vote> run() && {
    for (const GroupId root : forest_->roots()) {
      arrive(root, 0, 1);
    }
    // Parents come after their children, so a group's arrivals are whole when its turn comes.
    for (auto group = static_cast<GroupId>(forest_->groups()); group-- > 0;) {
      for (std::uint32_t at = lasts_[group]; at != none; at = arrivals_[at].earlier) {
        pass_down(group, arrivals_[at]);
      }
    }
    return {votes_.begin(), votes_.end()};
  }

private:
  static constexpr std::uint32_t none = ~std::uint32_t{0};

  /// The number of ways to complete a tree around a group, such that the region reaches the group.
  struct Arrival {
    Count ways;
    RegionId region;
    /// The group's previous arrival.
    std::uint32_t earlier;
  };

  template <class T> static std::uint32_t append(Vector<T>& items, const T& item) {
    if (items.size() == none) {
      throw Stopped(Stop::memory);
    }
    items.push_back(item);
    return static_cast<std::uint32_t>(items.size() - 1);
  }

  void arrive(GroupId group, RegionId region, Count ways) {
    std::uint32_t at = lasts_[group];
    if (at == none || arrivals_[at].region != region) {
      at = arrival_places_.find_or_add(key_of_ids(group, region, 1), [&] {
        return lasts_[group] = append(arrivals_, {0, region, lasts_[group]});
      });
    }
    arrivals_[at].ways += ways;
  }

  void vote(double label, const Arrival& arrival) {
    const auto bits = std::bit_cast<Word>(label);
    const Key key = key_of_ids(static_cast<std::uint32_t>(bits >> 32U),
                               static_cast<std::uint32_t>(bits), arrival.region);
    const std::uint32_t at =
        vote_places_.find_or_add(key, [&] { return append(votes_, {0, label, arrival.region}); });
    votes_[at].trees += arrival.ways;
  }

  /// The arrival is a copy, since its array grows.
  void pass_down(GroupId group, const Arrival arrival) {
    pacer_.spend(16 * (forest_->entries(group).size() + 1));
    if (forest_->is_leaf(group)) {
      vote(forest_->label(group), arrival);
    }
    Feature feature = no_feature;
    std::array<RegionId, 2> sides{};
    for (const Entry& entry : forest_->entries(group)) {
      if (std::exchange(feature, entry.feature) != entry.feature) {
        sides = split(arrival.region, feature);
      }
      if (sides[0] != none) {
        arrive(entry.left, sides[0], arrival.ways * forest_->count(entry.right));
      }
      if (sides[1] != none) {
        arrive(entry.right, sides[1], arrival.ways * forest_->count(entry.left));
      }
    }
  }

  /// `none` for a side that the row cannot get to.
  std::array<RegionId, 2> split(RegionId region, Feature feature) {
    const InputSpace& space = regions_->space();
    if (around_.is_free[space.column(feature)] == 0) {
      return space.passes(around_.row, feature) ? std::array{none, region}
                                                : std::array{region, none};
    }
    const auto is_unmet = [&](Literal own) {
      return space.passes(around_.row, own.feature) != own.side;
    };
    std::array<RegionId, 2> sides = regions_->split(region, feature);
    for (RegionId& side : sides) {
      if (regions_->is_empty(side) ||
          regions_->columns_of(side, is_unmet).size() > around_.most_changes) {
        side = none;
      }
    }
    return sides;
  }

  const Forest* forest_;
  InputRegions* regions_;
  Neighbourhood around_;
  Pacer pacer_;
  Vector<Arrival> arrivals_;
  /// By group, its last arrival.
  Vector<std::uint32_t> lasts_;
  KeyTable<std::uint32_t> arrival_places_;
  Vector<Vote> votes_;
  KeyTable<std::uint32_t> vote_places_;
};

} // namespace sortd::inline v1
