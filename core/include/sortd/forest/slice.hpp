// Parts of a set, chosen by rank.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "sortd/forest/draft.hpp"

namespace sortd::inline v1 {

/// A group of the trees of `group` from rank `begin` up to `end`, of which there must be some.
inline GroupId slice_group(Draft& draft, GroupId group, Count begin, Count end) {
  const Forest& forest = draft.base();
  if (begin == 0 && end == forest.count(group)) {
    return group;
  }
  std::vector<Entry> kept;
  Count first = 0;
  for (const Entry& entry : forest.entries(group)) {
    const Count last = first + forest.capped_count(entry);
    const Count width = forest.count(entry.right);
    // An entry is a grid of left by right trees: at most part of a row, whole rows, part of a row.
    for (Count at = std::max(begin, first); at < std::min(end, last);) {
      const Count row = (at - first) / width;
      const Count column = (at - first) % width;
      const Count wanted = std::min(end, last) - at;
      const Count rows = column == 0 ? std::max<Count>(wanted / width, 1) : 1;
      const Count columns = std::min(wanted, width - column);
      kept.push_back({entry.feature, slice_group(draft, entry.left, row, row + rows),
                      slice_group(draft, entry.right, column, column + columns)});
      at += rows * columns;
    }
    first = last;
    if (first >= end) {
      break;
    }
  }
  return draft.add(std::move(kept));
}

inline void add_range(Draft& draft, Count begin, Count end) {
  const Forest& forest = draft.base();
  while (begin < end) {
    const std::size_t root = forest.root_of(begin);
    const Count first = forest.first_rank(root);
    const Count stop = std::min(end, forest.first_rank(root + 1));
    draft.add_root(slice_group(draft, forest.roots()[root], begin - first, stop - first),
                   forest.layout().costs[root]);
    begin = stop;
  }
}

inline Forest slice(const Forest& forest, Count begin, Count end) {
  Draft draft(forest);
  add_range(draft, begin, end);
  return draft.build();
}

/// The trees of these ascending ranks.
inline Forest take(const Forest& forest, const std::vector<Count>& ranks) {
  Draft draft(forest);
  for (const Count rank : ranks) {
    add_range(draft, rank, rank + 1);
  }
  return draft.build();
}

/// The number of trees that cost no more than the last of the first `size`, which is at least 1.
inline Count end_of_level(const Forest& forest, Count size) {
  if (size >= forest.size()) {
    return forest.size();
  }
  const std::vector<Cost>& costs = forest.layout().costs;
  const auto end = std::ranges::upper_bound(costs, costs[forest.root_of(size - 1)]);
  return forest.first_rank(static_cast<std::size_t>(end - costs.begin()));
}

/// Keeps the first `size` trees, at least one. Unlike `slice`, it copies nothing.
inline void truncate(Forest& forest, Count size) {
  if (size >= forest.size()) {
    return;
  }
  const std::size_t root = forest.root_of(size - 1);
  Draft draft(forest);
  const GroupId last = slice_group(draft, forest.roots()[root], 0, size - forest.first_rank(root));
  for (const std::vector<Entry>& entries : draft.added()) {
    forest.add_group(entries);
  }
  forest.replace_tail(root, last);
}

/// A forest of the first `size` trees, with their ties if `keep_ties`. With no size, of all trees.
inline Forest first_trees(ForestLayout layout, std::size_t features, std::optional<Count> size,
                          bool keep_ties) {
  Forest forest(std::move(layout), features, Forest::Uncounted{});
  if (size) {
    truncate(forest, keep_ties ? end_of_level(forest, *size) : *size);
  }
  forest.require_countable();
  return forest;
}

} // namespace sortd::inline v1
