// Chooses the cuts to probe next.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <tuple>

#include "sortd/cuts/boxes/box.hpp"

namespace sortd::inline v1 {

/// A probe to solve.
struct Task {
  std::uint32_t column;
  std::uint32_t probe;
  std::uint32_t position;
  /// How far beyond the limit it pays to prove, since that rules out the cuts nearby.
  Cost surplus;
  /// By side, the furthest position for which the bounds have to hold. See `Ladder::reach`.
  std::array<std::uint32_t, 2> reach;
  /// Whether the bounds are wanted for this cut alone, and so must not be carried over.
  bool is_alone = false;

  /// Raises the bound on one side's splits.
  void raise(Probe& own, std::size_t side, Cost bound) const {
    own.sides[side].split = std::max(own.sides[side].split, bound);
    own.reaching[side] = std::max(own.reaching[side], is_alone ? 0 : bound);
  }

  /// The bounds that the task works on.
  [[nodiscard]] SideBound side_of(const Ladder& ladder, const Probe& own, std::size_t side) const {
    return is_alone ? own.sides[side] : ladder.growing(own, side);
  }

  /// A probe whose bounds reach further and are within the limit gets another task, alone.
  void finish(Probe& own, bool is_within) const {
    own.has_reached = own.has_reached || is_within;
    own.is_solved = is_within && reach == std::array{position, position};
  }
};

/// The probes to solve next, for some columns of a box: by column and then by position.
class Round {
public:
  explicit Round(const CutProblem& problem)
      : problem_(&problem), openings_(problem.monitor), tasks_(problem.monitor) {}

  [[nodiscard]] std::span<const Task> tasks() const { return tasks_; }

  /// Gives each opening a probe in its middle. If tasks come in batches, the wider openings get
  /// more to fill the last one. False if nothing is left to do.
  bool plan(Box& box, std::span<const std::uint32_t> columns, Cost limit, std::size_t batch) {
    openings_.clear();
    tasks_.clear();
    std::size_t inner_cuts = 0;
    for (const std::uint32_t column : columns) {
      Ladder& ladder = box.ladder(column);
      ladder.find_openings(limit, [&](const Opening& opening) {
        openings_.push_back({column, opening});
        inner_cuts += opening.width() - 1;
      });
      const auto probes = ladder.probes();
      for (std::uint32_t place = 1; place + 1 < probes.size(); ++place) {
        if (const Probe& own = probes[place]; !own.is_solved && ladder.branch(own) <= limit) {
          const auto reach = ladder.reach(probes[place - 1].cut, own.cut, probes[place + 1].cut);
          const std::array here{own.position, own.position};
          const bool is_alone = own.has_reached && reach != here;
          tasks_.push_back({column, place, own.position, 0, is_alone ? here : reach, is_alone});
        }
      }
    }
    const std::size_t needed = tasks_.size() + openings_.size();
    std::size_t spare = std::min((ceil_div(needed, batch) * batch) - needed, inner_cuts);
    for (const auto& [column, opening] : openings_) {
      const std::size_t more = spare == 0 ? 0 : spare * (opening.width() - 1) / inner_cuts;
      spare -= more;
      inner_cuts -= opening.width() - 1;
      add_probes(box, column, opening, 1 + more);
    }
    if (batch > 1) {
      std::ranges::sort(tasks_, {}, [](const Task& t) { return std::tuple(t.column, t.position); });
    }
    return !tasks_.empty();
  }

private:
  struct ColumnOpening {
    std::uint32_t column;
    Opening opening;
  };

  void add_probes(Box& box, std::uint32_t column, const Opening& opening, std::size_t count) {
    Ladder& ladder = box.ladder(column);
    const Cost surplus = surplus_for(box, ladder, opening) / static_cast<Cost>(count + 1);
    // The new probes' cuts, between those of the old ones on both sides.
    const auto cut = [&](std::size_t i) {
      if (i == 0 || i > count) {
        return ladder.probes()[opening.probe + (i == 0 ? 0 : 1)].cut;
      }
      return opening.first + static_cast<std::uint32_t>(i * (opening.width() + 1) / (count + 1)) -
             1;
    };
    for (std::size_t i = 1; i <= count; ++i) {
      const std::uint32_t probe = ladder.add(opening, cut(i));
      tasks_.push_back({column, probe, ladder.probes()[probe].position, surplus,
                        ladder.reach(cut(i - 1), cut(i), cut(i + 1))});
    }
  }

  /// What the points of an opening can change: their swing, or about their share of a leaf's loss.
  [[nodiscard]] Cost surplus_for(const Box& box, const Ladder& ladder,
                                 const Opening& opening) const {
    const double share =
        static_cast<double>(ladder.points_in(opening)) / static_cast<double>(box.size());
    const auto loss = static_cast<double>(box.leaf.value_or(0) - problem_->penalty());
    // Without a depth limit, a higher limit lets in larger trees, and costs far more than it
    // spares.
    return problem_->is_monotone() && !is_unlimited(box.depth())
               ? std::min(ladder.fall(opening.first, opening.last),
                          static_cast<Cost>(2 * share * loss))
               : 0;
  }

  const CutProblem* problem_;
  Vector<ColumnOpening> openings_;
  Vector<Task> tasks_;
};

} // namespace sortd::inline v1
