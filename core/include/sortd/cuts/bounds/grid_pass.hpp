// Bounds a box of depth two by its grid, which rules out most columns and most cuts of the others.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "sortd/cuts/boxes/box.hpp"

namespace sortd::inline v1 {

/// Holds the grid of one box at a time.
class GridPass {
public:
  GridPass(const CutProblem& problem, Pacer& pacer)
      : problem_(&problem), pacer_(&pacer),
        grid_(problem.space.max_depth >= 2 ? problem.scoring->make_grid() : nullptr) {}

  /// Raises the box's bounds, if any column is new and may be within the limit.
  void bound(Box& box, Cost limit) {
    if (!grid_ || box.depth() != 2 || box.size() < grid_->least_points()) {
      return;
    }
    roots_.clear();
    for (std::uint32_t column = 0; column < box.columns(); ++column) {
      if (box.branch(column) <= limit && !box.is_gridded(column)) {
        roots_.push_back(column);
      }
    }
    if (roots_.empty()) {
      return;
    }
    grid_->fill(box.points(), roots_, *pacer_);
    for (const std::uint32_t root : roots_) {
      box.branch(root) = std::max(box.branch(root), Edges(*this, root).least());
      box.set_gridded(root);
    }
    for (std::size_t column = 0; column < box.columns(); ++column) {
      const Cost stump = problem_->price(grid_->stump(roots_.front(), 0, high, column), 2);
      box.stump(column) = std::max(box.stump(column), stump);
    }
  }

  /// Gives a new ladder a probe wherever the bins within the limit start or end.
  void seed(Box& box, std::size_t column, Cost limit) const {
    if (!box.is_gridded(column)) {
      return;
    }
    const Edges edges(*this, column);
    const Order order = box.order(column);
    const std::uint8_t* bins = grid_->bins().of(column);
    Ladder& ladder = box.ladder(column);
    std::size_t last = 0;
    Cost bound_to_next = unbounded;
    for (std::size_t edge = 1; edge < edges.count; ++edge) {
      bound_to_next = std::min(bound_to_next, edges.of_bin[edge]);
      if (edge + 1 == edges.count ||
          (edges.of_bin[edge] <= limit) == (edges.of_bin[edge + 1] <= limit)) {
        continue;
      }
      const std::size_t position =
          order.count_while([&](Point point) { return bins[point] <= edge; });
      if (position == ladder.probes()[last].position) {
        bound_to_next = unbounded;
      } else if (position < box.size()) {
        take(edges, edge, column, ladder, ladder.add_at(position));
        ladder.probes()[last].bound_to_next = std::exchange(bound_to_next, unbounded);
        last = ladder.probes().size() - 1;
      }
    }
    ladder.probes()[last].bound_to_next = bound_to_next;
  }

private:
  static constexpr std::size_t most_bins = 64;

  /// The grid's bounds for one root column.
  struct Edges {
    Edges(const GridPass& pass, std::size_t root) : count(pass.grid_->bins().count()) {
      std::array<std::array<Loss, 2>, most_bins> losses; // NOLINT(*-member-init)
      for (const std::size_t side : {low, high}) {
        pass.grid_->sides(root, side, losses.data());
        for (std::size_t edge = 0; edge < count; ++edge) {
          sides[side][edge] = {pass.problem_->price(losses[edge][0], 1),
                               pass.problem_->price(losses[edge][1], 2)};
        }
      }
      const std::uint8_t* is_wide = pass.grid_->bins().is_wide(root);
      for (std::size_t bin = 0; bin < count; ++bin) {
        of_bin[bin] = branch_of(sides[low][bin - is_wide[bin]], sides[high][bin]);
      }
    }

    [[nodiscard]] Cost least() const { return std::ranges::min(std::span(of_bin).first(count)); }

    std::size_t count;
    std::array<std::array<SideBound, most_bins>, 2> sides;
    /// By bin, a lower bound for the cuts inside the bin and the one at its end.
    std::array<Cost, most_bins> of_bin{};
  };

  void take(const Edges& edges, std::size_t edge, std::size_t root, Ladder& ladder,
            Probe& probe) const {
    for (const std::size_t side : {low, high}) {
      probe.sides[side] = {edges.sides[side][edge].leaf,
                           std::max(probe.sides[side].split, edges.sides[side][edge].split)};
      probe.reaching[side] = std::max(probe.reaching[side], edges.sides[side][edge].split);
      const auto column_bounds = ladder.column_bounds(probe, side);
      for (std::size_t column = 0; column < column_bounds.size(); ++column) {
        const Cost stump = problem_->price(grid_->stump(root, edge, side, column), 2);
        column_bounds[column] = std::max(column_bounds[column], stump);
      }
    }
  }

  const CutProblem* problem_;
  Pacer* pacer_;
  std::unique_ptr<Grid> grid_;
  std::vector<std::uint32_t> roots_;
};

} // namespace sortd::inline v1
