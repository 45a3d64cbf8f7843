// Solves several probes of a box of depth two at once: each side is a lane of a `SubsetScanner`.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "sortd/cuts/bounds/round.hpp"
#include "sortd/cuts/scoring/stretch_finder.hpp"

namespace sortd::inline v1 {

class ScannerPass {
public:
  ScannerPass(const CutProblem& problem, Pacer& pacer)
      : problem_(&problem), pacer_(&pacer), scanner_(problem.scoring->make_scanner()),
        stretches_(*problem.points, problem.kernel),
        members_(scanner_ ? problem.points->size() : 0, problem.monitor),
        scratch_(problem.monitor) {}

  /// The most tasks in a pass, or 0 if the objective has no scanner.
  [[nodiscard]] std::size_t capacity() const { return scanner_ ? scanner_->subsets() / 2 : 0; }

  /// The tasks must be sorted by column and position.
  void solve(Box& box, std::span<const Task> tasks, Cost limit) {
    pacer_->spend(2 * box.size());
    set_members(box, tasks);
    SubsetScanner::Losses losses{};
    scanner_->start(box.points(), members_.data(), losses);
    set_lanes(box, tasks, limit, losses);
    const auto lanes = std::span(lanes_).first(2 * tasks.size());
    for (std::size_t column = 0; column < box.columns(); ++column) {
      std::uint32_t wanted = 0;
      for (std::size_t i = 0; i < lanes.size(); ++i) {
        wanted |= (lanes[i].stumps[column] <= lanes[i].room ? 1U : 0U) << i;
      }
      if (wanted != 0) {
        const Order order = box.order(column);
        pacer_->spend(64 + order.size());
        scanner_->scan(order, stretches_.find(order, wanted), losses);
        for (std::size_t i = 0; i < lanes.size(); ++i) {
          lanes[i].stumps[column] =
              std::max(lanes[i].stumps[column], problem_->price(losses[i], 2));
        }
      }
    }
    for (const Lane* lane = lanes.data(); const Task& task : tasks) {
      Probe& probe = box.ladder(task.column).probes()[task.probe];
      for (const std::size_t side : {low, high}) {
        task.raise(probe, side, std::ranges::min(std::span(lane++->stumps, box.columns())));
      }
      task.finish(probe, probe.branch() <= limit);
    }
  }

private:
  struct Lane {
    /// The side's bounds by column.
    Cost* stumps;
    /// A stump above this does not matter.
    Cost room;
  };

  void set_lanes(Box& box, std::span<const Task> tasks, Cost limit,
                 const SubsetScanner::Losses& leaves) {
    StretchFinder::Rows needed{};
    scratch_.resize(lanes_.size() * box.columns());
    for (std::size_t lane = 0; lane < 2 * tasks.size(); ++lane) {
      const Task& task = tasks[lane / 2];
      const std::size_t side = lane % 2;
      Ladder& ladder = box.ladder(task.column);
      Probe& probe = ladder.probes()[task.probe];
      Cost& leaf = probe.sides[side].leaf;
      leaf = std::max(leaf, problem_->price(leaves[lane], 1));
      const std::span<Cost> stumps = ladder.column_bounds(probe, side);
      lanes_[lane] = {task.is_alone ? &scratch_[lane * box.columns()] : stumps.data(),
                      limit - task.side_of(ladder, probe, 1 - side).best()};
      if (task.is_alone) {
        std::ranges::copy(stumps, lanes_[lane].stumps);
      }
      needed[lane] = least_rows(box, task, side);
    }
    stretches_.start(box.points(), members_.data(), needed);
  }

  /// A side may gain the rows as far as its reach, so its own leaves may lack so many.
  [[nodiscard]] std::int32_t least_rows(Box& box, const Task& task, std::size_t side) const {
    const Order order = box.order(task.column);
    const auto [begin, end] = std::minmax(task.position, task.reach[side]);
    std::int64_t rows = box.least_rows();
    for (std::size_t at = begin; at < end && rows > 1; ++at) {
      rows -= std::ssize(problem_->points->rows(order[at]));
    }
    return static_cast<std::int32_t>(rows);
  }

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
  StretchFinder stretches_;
  Vector<std::uint32_t> members_;
  /// The bounds by column of the tasks that are alone.
  Vector<Cost> scratch_;
  std::array<Lane, SubsetScanner::most_subsets> lanes_{};
};

} // namespace sortd::inline v1
