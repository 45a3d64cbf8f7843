// For each tree of a set, the sum of its leaves' values.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "sortd/forest/statistics.hpp"
#include "sortd/support/monitor.hpp"

namespace sortd::inline v1 {

/// In order of rank. It takes a number for each tree of each group, so the set must not be huge.
inline std::vector<double> sums_of_trees(const Forest& forest, std::span<const double> leaf_values,
                                         Monitor& monitor) {
  const std::vector<bool> is_used = used_groups(forest);
  constexpr Count beyond_any_memory = Count{1} << 56U;
  Vector<std::size_t> starts(1, 0, &monitor);
  for (GroupId group = 0; group < forest.groups(); ++group) {
    const Count end = starts.back() + (is_used[group] ? forest.count(group) : 0);
    starts.push_back(static_cast<std::size_t>(std::min(end, beyond_any_memory)));
  }
  Vector<double> sums(starts.back(), &monitor);
  const auto of = [&](GroupId group) {
    return std::span(sums).subspan(starts[group], starts[group + 1] - starts[group]);
  };
  Pacer pacer(monitor);
  for (GroupId group = 0; group < forest.groups(); ++group) {
    if (!is_used[group]) {
      continue;
    }
    auto out = of(group).begin();
    if (forest.is_leaf(group)) {
      *out = leaf_values[group];
    }
    for (const Entry& entry : forest.entries(group)) {
      for (const double left : of(entry.left)) {
        pacer.spend(of(entry.right).size());
        out =
            std::ranges::transform(of(entry.right), out, [left](double x) { return left + x; }).out;
      }
    }
  }
  std::vector<double> by_rank;
  by_rank.reserve(static_cast<std::size_t>(forest.size()));
  for (const GroupId root : forest.roots()) {
    by_rank.insert(by_rank.end(), of(root).begin(), of(root).end());
  }
  return by_rank;
}

} // namespace sortd::inline v1
