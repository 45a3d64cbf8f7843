// How many trees test each feature. One pass over the forest for each feature would be slow for a
// set over every cutpoint, which has about as many features as entries.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <queue>
#include <vector>

#include "sortd/forest/forest.hpp"

namespace sortd::inline v1 {

/// Goes up from the entries that test a feature, and so visits only the groups that use it.
class UsageCounter {
public:
  explicit UsageCounter(const Forest& forest)
      : forest_(&forest), lasts_(forest.features() + forest.groups(), none),
        times_root_(forest.groups()), using_(forest.groups()) {
    for (GroupId owner = 0; owner < forest.groups(); ++owner) {
      for (const Entry& entry : forest.entries(owner)) {
        link(entry.feature, owner, entry, false);
        link(forest.features() + entry.left, owner, entry, false);
        link(forest.features() + entry.right, owner, entry, true);
      }
    }
    for (const GroupId root : forest.roots()) {
      ++times_root_[root];
    }
  }

  Count count(Feature feature) {
    for (std::size_t at = lasts_[feature]; at != none; at = links_[at].earlier) {
      add(links_[at].owner, forest_->count(*links_[at].entry));
    }
    Count total = 0;
    std::vector<GroupId> done;
    // Children come before their parents, so a group's count is whole when its turn comes.
    while (!waiting_.empty()) {
      done.push_back(waiting_.top());
      waiting_.pop();
      total += times_root_[done.back()] * using_[done.back()];
      pass_up(done.back(), feature);
    }
    for (const GroupId group : done) {
      using_[group] = 0;
    }
    return total;
  }

private:
  static constexpr std::size_t none = ~std::size_t{0};

  /// An entry in the list of its feature, or of one of its children.
  struct Link {
    const Entry* entry;
    std::size_t earlier;
    GroupId owner;
    bool is_of_right;
  };

  void link(std::size_t list, GroupId owner, const Entry& entry, bool is_of_right) {
    links_.push_back({&entry, lasts_[list], owner, is_of_right});
    lasts_[list] = links_.size() - 1;
  }

  void add(GroupId group, Count trees) {
    if (using_[group] == 0 && trees != 0) {
      waiting_.push(group);
    }
    using_[group] += trees;
  }

  void pass_up(GroupId group, Feature feature) {
    for (std::size_t at = lasts_[forest_->features() + group]; at != none;
         at = links_[at].earlier) {
      const auto& [entry, earlier, owner, is_of_right] = links_[at];
      const GroupId other = is_of_right ? entry->left : entry->right;
      // A tree with the feature on both sides counts for the side that came first.
      const bool is_second = other < group || (other == group && is_of_right);
      if (entry->feature != feature) {
        add(owner, using_[group] * (forest_->count(other) - (is_second ? using_[other] : 0)));
      }
    }
  }

  const Forest* forest_;
  std::vector<Link> links_;
  /// The last link of each feature, and then of each group.
  std::vector<std::size_t> lasts_;
  std::vector<std::uint32_t> times_root_;
  /// By group, its trees that test the feature in hand.
  std::vector<Count> using_;
  std::priority_queue<GroupId, std::vector<GroupId>, std::greater<>> waiting_;
};

inline std::vector<Count> count_using_each(const Forest& forest) {
  UsageCounter counter(forest);
  std::vector<Count> counts(forest.features());
  for (Feature feature = 0; feature < counts.size(); ++feature) {
    counts[feature] = counter.count(feature);
  }
  return counts;
}

} // namespace sortd::inline v1
