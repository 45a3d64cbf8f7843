// Gives a search node the stumps and the helpers of its box.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <vector>

#include "sortd/cuts/search/exact_search.hpp"
#include "sortd/listing/search_node.hpp"

namespace sortd::inline v1 {

/// Lives for one survey, and owns nothing that it points to.
struct CutLister {
  const CutProblem* problem;
  Gaps* gaps;
  ExactSearch* exact;
  BoundSearch* search;
  SearchNode* node;
  Box* box;
  Workbench* bench;

  void add_stumps(Cost horizon) const {
    bench->solutions.clear();
    Cost beyond = unbounded;
    std::vector<std::uint32_t> positions;
    const auto choose = [&](std::uint32_t position, Cost cost) {
      if (cost >= node->unlisted_stumps()) {
        positions.push_back(position);
      }
    };
    for (std::size_t column = 0; column < box->columns(); ++column) {
      positions.clear();
      beyond = std::min(beyond, search->stumps().for_each(*box, column, horizon, choose));
      with_leaves(column, positions, [&](std::size_t, const Cut& cut, const Leaves& leaves) {
        add_stump(cut, leaves);
      });
    }
    node->add_stumps(*bench, beyond);
  }

  /// Call it after a sweep of the box up to the horizon. `beyond` is what that sweep returned.
  void add_helpers(Cost horizon, Cost beyond) const {
    bench->helpers.assign(node->helpers().begin(), node->helpers().end());
    for (std::size_t column = 0; column < box->columns(); ++column) {
      std::vector<Probe> probes = new_probes(column, horizon);
      for (Probe& probe : probes) {
        apply_min_leaf_size(column, probe, horizon);
        beyond = std::min(beyond, probe.branch() > horizon ? probe.branch() : unbounded);
      }
      std::erase_if(probes, [&](const Probe& probe) { return probe.branch() > horizon; });
      std::vector<std::uint32_t> positions;
      std::ranges::transform(probes, std::back_inserter(positions), &Probe::position);
      with_leaves(column, positions, [&](std::size_t i, const Cut& cut, const Leaves& leaves) {
        bench->helpers.push_back(make_helper(cut, probes[i], leaves));
      });
    }
    std::ranges::sort(bench->helpers, {}, &BranchHelper::feature);
    node->set_helpers(*bench, beyond);
  }

private:
  using Leaves = std::array<Leaf, 2>;

  /// Visits each of some cuts of a column with its place among them, and its leaves.
  template <class Visit>
  void with_leaves(std::size_t column, Positions positions, const Visit& visit) const {
    if (positions.empty()) {
      return;
    }
    Vector<Leaves> leaves(positions.size(), problem->monitor);
    search->stumps().scorer().leaves(box->order(column), positions, leaves.data());
    for (std::size_t i = 0; i < positions.size(); ++i) {
      search->pacer().spend(32);
      visit(i, Cut{column, positions[i]}, leaves[i]);
    }
  }

  void add_stump(const Cut& cut, const Leaves& leaves) const {
    GroupStore& store = *bench->store;
    const auto pair =
        problem->space.ignore_trivial_extensions
            ? store.differing_leaves(leaves[high], leaves[low])
            : std::array{store.leaf(leaves[high].label), store.leaf(leaves[low].label)};
    if (pair) {
      const Cost cost = problem->price(leaves[low].loss + leaves[high].loss, 2);
      bench->solutions.add({gaps->id_of(*box, cut), (*pair)[0], (*pair)[1]}, cost, 2, 1);
    }
  }

  /// The allowed cuts within the horizon that have no helper yet.
  [[nodiscard]] std::vector<Probe> new_probes(std::size_t column, Cost horizon) const {
    std::vector<Probe> chosen;
    if (box->branch(column) > horizon) {
      return chosen;
    }
    const auto [first, last] = box->allowed(column);
    for (const Probe& probe : box->ladder(column).probes()) {
      if (first <= probe.position && probe.position <= last && probe.branch() <= horizon &&
          !node->has_helper(box->feature_of({column, probe.position}))) {
        chosen.push_back(probe);
      }
    }
    return chosen;
  }

  /// Raises a probe's bounds for a minimum leaf size that they do not heed.
  void apply_min_leaf_size(std::size_t column, Probe& probe, Cost horizon) const {
    if (problem->space.min_leaf_size > 1 && !problem->has_large_leaves()) {
      const auto costs =
          exact->solve_sides(*search, *box, {column, probe.position}, probe, horizon);
      for (const std::size_t side : {low, high}) {
        probe.sides[side].split = std::max(probe.sides[side].split, costs[side]);
      }
    }
  }

  [[nodiscard]] BranchHelper make_helper(const Cut& cut, const Probe& probe,
                                         const Leaves& leaves) const {
    const auto side = [&](std::size_t which) {
      const Cost leaf = problem->price(leaves[which].loss, 1);
      const Cost split = probe.sides[which].split;
      return BranchHelper::Side{
          .best = std::min(leaf, split),
          .split_bound = split,
          .leaf = {.cost = leaf, .id = bench->store->leaf(leaves[which].label)}};
    };
    return {box->feature_of(cut), gaps->id_of(*box, cut), side(high), side(low), probe.branch()};
  }
};

} // namespace sortd::inline v1
