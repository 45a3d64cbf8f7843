// The trees of a set that test at least one of some features.
#pragma once

#include <cstddef>
#include <exception>
#include <unordered_map>
#include <utility>
#include <vector>

#include "sortd/forest/filter.hpp"
#include "sortd/forest/slice.hpp"

namespace sortd::inline v1 {

/// Under a split, a tree qualifies by its left subtree or else by its right. One entry for each
/// case is compact, but changes the order among ties. Keeping the order means going through the
/// left subtrees run by run, which is done as long as it takes no more than `patience` entries.
class Requirement {
public:
  struct TooLarge : std::exception {};

  /// With a `patience` of 0, the order among ties is not kept.
  Requirement(const Forest& forest, FeatureSet wanted, std::size_t patience)
      : draft_(forest), wanted_(wanted), without_(draft_, wanted), patience_(patience) {}

  Forest run() {
    const Forest& forest = draft_.base();
    for (std::size_t root = 0; root < forest.roots().size(); ++root) {
      draft_.add_root(with(forest.roots()[root]), forest.layout().costs[root]);
    }
    return draft_.build();
  }

private:
  /// Some neighbouring trees of a group that all qualify, or none of which does.
  struct Run {
    Count end;
    bool qualifies;
  };

  bool all_qualify(GroupId group) { return without_.apply(group) == no_group; }
  bool none_qualifies(GroupId group) { return without_.apply(group) == group; }

  GroupId with(GroupId group) {
    if (all_qualify(group) || none_qualifies(group)) {
      return all_qualify(group) ? group : no_group;
    }
    if (const auto known = with_.find(group); known != with_.end()) {
      return known->second;
    }
    std::vector<Entry> kept;
    for (const Entry& entry : draft_.base().entries(group)) {
      add_entry(entry, kept);
    }
    return with_[group] = draft_.add(std::move(kept));
  }

  void add_entry(const Entry& entry, std::vector<Entry>& kept) {
    const auto [feature, left, right] = entry;
    if (wanted_[feature] != 0 || all_qualify(right)) {
      kept.push_back(entry);
    } else if (patience_ == 0 || none_qualifies(right)) {
      kept.push_back({feature, with(left), right});
      kept.push_back({feature, without_.apply(left), with(right)});
    } else {
      Count begin = 0;
      for (const Run& run : runs(left)) {
        const GroupId part = slice_group(draft_, left, std::exchange(begin, run.end), run.end);
        kept.push_back({feature, part, run.qualifies ? right : with(right)});
        spend();
      }
    }
  }

  const std::vector<Run>& runs(GroupId group) {
    std::vector<Run>& found = runs_[group];
    if (!found.empty()) {
      return found;
    }
    if (all_qualify(group) || none_qualifies(group)) {
      return found = {{draft_.base().count(group), all_qualify(group)}};
    }
    for (const Entry& entry : draft_.base().entries(group)) {
      if (wanted_[entry.feature] != 0) {
        extend(found, draft_.base().count(entry), true);
        continue;
      }
      Count begin = 0;
      for (const Run& run : runs(entry.left)) {
        add_rows(found, run.end - std::exchange(begin, run.end), run.qualifies, entry.right);
      }
    }
    return found;
  }

  /// The runs of some left subtrees, each of them paired with every tree of `right`.
  void add_rows(std::vector<Run>& found, Count lefts, bool lefts_qualify, GroupId right) {
    if (lefts_qualify || runs(right).size() == 1) {
      extend(found, lefts * draft_.base().count(right), lefts_qualify || all_qualify(right));
      return;
    }
    for (; lefts > 0; --lefts) {
      Count begin = 0;
      for (const Run& run : runs(right)) {
        extend(found, run.end - std::exchange(begin, run.end), run.qualifies);
      }
    }
  }

  void extend(std::vector<Run>& found, Count trees, bool qualifies) {
    spend();
    if (found.empty() || found.back().qualifies != qualifies) {
      found.push_back({found.empty() ? 0 : found.back().end, qualifies});
    }
    found.back().end += trees;
  }

  void spend() {
    if (++spent_ + draft_.added_entries() > patience_) {
      throw TooLarge();
    }
  }

  Draft draft_;
  FeatureSet wanted_;
  Restriction without_;
  std::size_t patience_;
  std::size_t spent_ = 0;
  std::unordered_map<GroupId, GroupId> with_;
  std::unordered_map<GroupId, std::vector<Run>> runs_;
};

inline Forest requiring(const Forest& forest, FeatureSet wanted, std::size_t patience) {
  try {
    return Requirement(forest, wanted, patience).run();
  } catch (const Requirement::TooLarge&) {
    return Requirement(forest, wanted, 0).run();
  }
}

} // namespace sortd::inline v1
