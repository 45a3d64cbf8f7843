// Solves several probes of a box of depth two at once: each side is a lane of a `SubsetScanner`.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "sortd/cuts/bounds/round.hpp"

namespace sortd::inline v1 {

class ScannerPass {
public:
  ScannerPass(const CutProblem& problem, Pacer& pacer)
      : problem_(&problem), pacer_(&pacer), scanner_(problem.scoring->make_scanner()),
        members_(scanner_ ? problem.points->size() : 0, problem.monitor) {}

  /// The most tasks in a pass, or 0 if the objective has no scanner.
  [[nodiscard]] std::size_t capacity() const { return scanner_ ? scanner_->subsets() / 2 : 0; }

  /// The tasks must be sorted by column and position.
  void solve(Box& box, std::span<const Task> tasks, Cost limit) {
    pacer_->spend(2 * box.size());
    set_members(box, tasks);
    SubsetScanner::Losses losses{};
    scanner_->start(box.points(), members_.data(), losses);
    for (std::size_t i = 0; i < tasks.size(); ++i) {
      Ladder& ladder = box.ladder(tasks[i].column);
      Probe& probe = ladder.probes()[tasks[i].probe];
      for (const std::size_t side : {low, high}) {
        Cost& leaf = probe.sides[side].leaf;
        leaf = std::max(leaf, problem_->price(losses[(2 * i) + side], 1));
        lanes_[(2 * i) + side] = {ladder.column_bounds(probe, side).data(),
                                  &probe.sides[side].split, limit - probe.sides[1 - side].best()};
      }
    }
    const auto lanes = std::span(lanes_).first(2 * tasks.size());
    for (std::size_t column = 0; column < box.columns(); ++column) {
      if (std::ranges::any_of(lanes,
                              [&](const Lane& own) { return own.stumps[column] <= own.room; })) {
        const Order order = box.order(column);
        pacer_->spend(64 + order.size());
        scanner_->scan(order, losses);
        for (std::size_t i = 0; i < lanes.size(); ++i) {
          lanes[i].stumps[column] =
              std::max(lanes[i].stumps[column], problem_->price(losses[i], 2));
        }
      }
    }
    for (const Lane& lane : lanes) {
      *lane.split = std::max(*lane.split, std::ranges::min(std::span(lane.stumps, box.columns())));
    }
    for (const Task& task : tasks) {
      Probe& probe = box.ladder(task.column).probes()[task.probe];
      probe.is_solved = probe.branch() <= limit;
    }
  }

private:
  struct Lane {
    /// The side's bounds by column, and the least of them.
    Cost* stumps;
    Cost* split;
    /// A stump above this does not matter.
    Cost room;
  };

  /// Every point starts on the high sides, and those below a cut then change over.
  void set_members(Box& box, std::span<const Task> tasks) {
    constexpr std::uint32_t high_sides = 0xAAAAAAAAU;
    std::uint32_t* members = members_.data();
    for_each_bit(box.points(), [&](std::size_t point) { members[point] = high_sides; });
    std::uint32_t changes = 0;
    for (std::size_t i = tasks.size(); i-- > 0;) {
      const bool is_first = i == 0 || tasks[i - 1].column != tasks[i].column;
      const std::size_t begin = is_first ? 0 : tasks[i - 1].position;
      changes |= 3U << (2 * i);
      const Order order = box.order(tasks[i].column);
      for (const std::uint32_t item : order.items.subspan(begin, tasks[i].position - begin)) {
        members[Order::point_of(item)] ^= changes;
      }
      changes = is_first ? 0 : changes;
    }
  }

  const CutProblem* problem_;
  Pacer* pacer_;
  std::unique_ptr<SubsetScanner> scanner_;
  Vector<std::uint32_t> members_;
  std::array<Lane, SubsetScanner::most_subsets> lanes_{};
};

} // namespace sortd::inline v1
