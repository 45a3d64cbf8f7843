// Branch and bound over every cutpoint, for lower bounds alone.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <tuple>
#include <vector>

#include "sortd/cuts/bounds/aim.hpp"
#include "sortd/cuts/bounds/grid_pass.hpp"
#include "sortd/cuts/bounds/scanner_pass.hpp"
#include "sortd/cuts/bounds/segment_pass.hpp"
#include "sortd/cuts/bounds/stump_pricer.hpp"
#include "sortd/cuts/boxes/known_boxes.hpp"
#include "sortd/cuts/boxes/past_boxes.hpp"
#include "sortd/cuts/boxes/recent_boxes.hpp"
#include "sortd/support/by_depth.hpp"

namespace sortd::inline v1 {

/// One thread's search. Unless the leaves are large it allows leaves of any size, even empty ones,
/// since bounds then carry over from any points to others. Without a minimum leaf size, the bounds
/// that it finds within a limit are the optima, up to a scanner's rounding.
class BoundSearch {
public:
  BoundSearch(const CutProblem& problem, KnownBoxes& known)
      : problem_(&problem), known_(&known), pacer_(*problem.monitor), stumps_(problem, pacer_),
        pass_(problem, pacer_), grid_(problem, pacer_), segments_(problem) {}

  StumpPricer& stumps() { return stumps_; }
  GridPass& grid() { return grid_; }
  Pacer& pacer() { return pacer_; }
  Box& box(int depth) { return level(depth).box; }
  RecentBoxes& recent(int depth) { return level(depth).recent; }

  Box& side_of(Box& parent, const Cut& cut, std::size_t side) {
    pacer_.spend(64 + (4 * parent.points().size()));
    Box& child = box(depth_below(parent.depth()));
    child.become_side(parent, cut, side);
    return child;
  }

  /// A lower bound on the trees other than the lone leaf. If it is within the limit, it is tight.
  Cost bound_splits(Box& box, Cost limit) {
    heed_hull(box);
    if (recall(box, limit)) {
      return box.least_bound();
    }
    const Cost penalty = problem_->penalty();
    if (is_unlimited(box.depth()) && 3 * penalty <= limit && limit < 4 * penalty &&
        box.columns() > 1) {
      bound_at_depth_two(box, limit);
    } else {
      bound_at_own_depth(box, limit);
    }
    recent(box.depth()).remember(box);
    if (is_memorable(box, limit)) {
      level(box.depth()).past.remember(box);
      known_->remember(box, limit);
    }
    return box.least_bound();
  }

  /// Leaves a solved probe on each cut within the aim's limit. Returns a lower bound on the trees
  /// of more than two leaves that have another root.
  Cost sweep(Box& box, Aim& aim) {
    if (aim.wants(0) && box.branch(0) <= aim.limit && segments_.solve(box, stumps_.scorer())) {
      const Cost beyond = segments_.add_probes(box, aim.seeks_best ? -1 : aim.limit.load());
      for (const Probe& probe : box.ladder(0).probes()) {
        report(box, 0, probe, aim);
      }
      return beyond;
    }
    Level& own = level(box.depth());
    grid_.bound(box, aim.limit);
    own.grid = &grid_;
    choose_columns(box, aim, own.columns);
    own.beyond.assign(box.bounds().begin() + std::ssize(box.bounds()) / 2, box.bounds().end());
    if (!own.columns.empty()) {
      bound_whole(box, aim, own);
      choose_columns(box, aim, own.columns);
      box.depth() == 2 && pass_.capacity() > 0 ? sweep_by_scanner(box, aim, own)
                                               : sweep_by_sides(box, aim, own);
      raise_bounds(box, aim, own);
    }
    Cost beyond = unbounded;
    for (std::size_t column = 0; column < own.beyond.size(); ++column) {
      beyond = std::min(beyond, aim.wants(column) ? own.beyond[column] : unbounded);
    }
    return beyond;
  }

private:
  /// With more columns, the column bounds of all ladders together would take too much memory.
  static constexpr std::size_t most_open_ladders = 64;

  struct Level {
    Level(const CutProblem& problem, int depth)
        : box(problem, depth), recent(problem), past(problem), round(problem) {}

    Box box;
    RecentBoxes recent;
    PastBoxes past;
    Round round;
    /// The columns that the sweep under way has not ruled out, the most promising first.
    std::vector<std::uint32_t> columns;
    /// By column, a bound on the cuts beyond the limit.
    std::vector<Cost> beyond;
    /// By column, a bound on all cuts.
    std::vector<Cost> least;
    /// Bounds on all the points with one level less, which is what the ends of a ladder have.
    SideBound whole;
    std::vector<Cost> whole_column_bounds;
    const GridPass* grid = nullptr;
  };

  Level& level(int depth) { return levels_.at(depth, *problem_, depth); }

  /// Only a deep search meets the same points often enough for a long memory to pay.
  [[nodiscard]] bool has_long_memory() const { return problem_->space.max_depth > 4; }
  /// Stumps are not worth a place in it.
  [[nodiscard]] bool is_memorable(const Box& box, Cost limit) const {
    return has_long_memory() && box.depth() > 1 && limit >= 3 * problem_->penalty();
  }

  /// Any bound holds for trees that cannot be. This one is beyond every stump's, yet no sum of such
  /// bounds is too large for a tree.
  void heed_hull(Box& box) {
    if (box.depth() > 1 && box.is_too_small_to_branch()) {
      const Cost beyond = stumps_.leaf(box, 0) + (2 * problem_->penalty());
      for (std::size_t column = 0; column < box.columns(); ++column) {
        box.branch(column) = std::max(box.branch(column), beyond);
      }
    }
  }

  /// Raises the bounds of a box by those of earlier ones. Returns whether they settle the box.
  bool recall(Box& box, Cost limit) {
    const auto is_beyond = [&] { return box.least_bound() > limit; };
    if (is_beyond() || (has_long_memory() && known_->recall(box)) || is_beyond()) {
      return true;
    }
    recent(box.depth()).recall(box);
    if (is_memorable(box, limit) && !is_beyond()) {
      level(box.depth()).past.recall(box, limit, pacer_);
    }
    return is_beyond();
  }

  void bound_at_own_depth(Box& box, Cost limit) {
    Aim aim{.limit = limit, .seeks_best = true, .skips_dominated = is_unlimited(box.depth())};
    grid_.bound(box, limit);
    for (std::size_t column = 0; column < box.columns(); ++column) {
      stumps_.bound(box, column, aim.limit);
      aim.lower_to(box.stump(column) - 1);
    }
    if (box.depth() > 1) {
      sweep(box, aim);
    }
  }

  /// For a limit that pays for three leaves at most. The grid and the scanner serve depth two
  /// alone.
  void bound_at_depth_two(Box& box, Cost limit) {
    Box& shallow = same_points(box, 2);
    bound_splits(shallow, limit);
    for (std::size_t column = 0; column < box.columns(); ++column) {
      const Cost branch = std::min(shallow.branch(column), 4 * problem_->penalty());
      box.stump(column) = shallow.stump(column);
      box.branch(column) = std::max(box.branch(column), branch);
    }
  }

  /// A box of a lower depth. It starts with the bounds of `box`.
  Box& same_points(Box& box, int depth) {
    Box& copy = this->box(depth);
    copy.become(box);
    std::copy_n(box.bounds().begin(), copy.bounds().size(), copy.bounds().begin());
    return copy;
  }

  static void choose_columns(Box& box, const Aim& aim, std::vector<std::uint32_t>& columns) {
    columns.clear();
    for (std::uint32_t column = 0; column < box.columns(); ++column) {
      if (box.branch(column) <= aim.limit && aim.wants(column)) {
        columns.push_back(column);
      }
    }
    std::ranges::sort(columns, {}, [&](std::uint32_t column) {
      return std::pair(box.branch(column), box.stump(column));
    });
  }

  void bound_whole(Box& box, Aim& aim, Level& own) {
    own.whole.leaf = stumps_.leaf(box, own.columns.front());
    Box& whole = same_points(box, depth_below(box.depth()));
    // Without a depth limit, `whole` is the same subproblem again, with only its optimum wanted.
    const bool is_wanted = is_unlimited(box.depth())
                               ? !aim.skips_dominated && box.least_bound() < aim.limit
                               : box.depth() > 2;
    if (is_wanted) {
      if (const Cost best = bound_splits(whole, aim.limit); aim.seeks_best) {
        aim.lower_to(best - 1);
      }
    }
    own.whole.split = whole.least_bound();
    own.whole_column_bounds.assign(whole.bounds().begin(), whole.bounds().end());
  }

  /// Also reports to the aim the cuts that an earlier sweep has solved.
  void open_ladder(Box& box, std::uint32_t column, Aim& aim, const Level& shared) {
    pacer_.spend(2 * box.size());
    Ladder& ladder = box.ladder(column);
    const bool is_new = !ladder.is_started();
    const auto covered = box.least_rows() > 1 ? std::optional(box.covered(column)) : std::nullopt;
    ladder.open(box.order(column), covered, shared.whole, shared.whole_column_bounds,
                aim.skips_dominated);
    if (is_new) {
      shared.grid->seed(box, column, aim.limit);
      if (aim.probes != nullptr) {
        aim.probes->seed(ladder, column);
      }
    }
    for (const Probe& probe : ladder.probes()) {
      report(box, column, probe, aim);
    }
  }

  void report(Box& box, std::size_t column, const Probe& probe, Aim& aim) {
    if (aim.probes != nullptr) {
      aim.probes->keep(column, probe);
    }
    if (const Cost cost = box.ladder(column).branch(probe); probe.is_solved && cost <= aim.limit) {
      if (aim.seeks_best) {
        aim.lower_to(cost - 1);
      } else if (aim.found) {
        aim.found(*this, {column, probe.position}, probe);
      }
    }
  }

  static void finish_ladder(Box& box, std::uint32_t column, const Aim& aim, Level& shared) {
    shared.beyond[column] = box.ladder(column).find_openings(aim.limit, [](const Opening&) {});
    if (box.columns() > most_open_ladders) {
      box.ladder(column).close();
    }
  }

  /// A probe's bounds may reach only as far as the next probe, so notes must have them all.
  static bool plan(Round& round, Box& box, std::span<const std::uint32_t> columns, const Aim& aim,
                   std::size_t batch) {
    const bool has_tasks = round.plan(box, columns, aim.limit, batch);
    for (const Task& task : aim.probes != nullptr ? round.tasks() : std::span<const Task>()) {
      aim.probes->keep(task.column, box.ladder(task.column).probes()[task.probe]);
    }
    return has_tasks;
  }

  template <class Work> void share(Aim& aim, std::size_t items, const Work& work) {
    if (aim.share) {
      aim.share(items, work);
      return;
    }
    for (std::size_t item = 0; item < items; ++item) {
      work(item, *this);
    }
  }

  /// Sweeps one column at a time, except that columns with few cuts share the scanner's passes.
  void sweep_by_scanner(Box& box, Aim& aim, Level& own) {
    const auto is_long = [&](std::uint32_t c) {
      return problem_->points->cuts_of(c) >= pass_.capacity() / 2;
    };
    std::ranges::sort(own.columns, {}, [&](std::uint32_t column) {
      return std::tuple(!is_long(column), box.branch(column), box.stump(column));
    });
    const std::span few(std::ranges::partition_point(own.columns, is_long), own.columns.end());
    const std::size_t singles = own.columns.size() - few.size();
    share(aim, singles + ceil_div(few.size(), pass_.capacity()),
          [&](std::size_t item, BoundSearch& search) {
            auto batch = std::span(own.columns).subspan(std::min(item, singles));
            if (item >= singles) {
              batch = batch.subspan((item - singles) * pass_.capacity());
            }
            search.pass_over(
                box, batch.first(std::min(batch.size(), item < singles ? 1 : pass_.capacity())),
                aim, own);
          });
  }

  void pass_over(Box& box, std::span<const std::uint32_t> columns, Aim& aim, Level& shared) {
    if (columns.size() == 1 && box.branch(columns.front()) > aim.limit) {
      return;
    }
    for (const std::uint32_t column : columns) {
      open_ladder(box, column, aim, shared);
    }
    Round& round = level(2).round;
    while (plan(round, box, columns, aim, pass_.capacity())) {
      for (auto tasks = round.tasks(); !tasks.empty();) {
        const auto some = tasks.first(std::min(tasks.size(), pass_.capacity()));
        tasks = tasks.subspan(some.size());
        pass_.solve(box, some, aim.limit);
        const auto probe_of = [&](const Task& t) -> Probe& {
          return box.ladder(t.column).probes()[t.probe];
        };
        // Reports the best first, as that may lower the limit and rule out the others.
        const Task& best = *std::ranges::min_element(
            some, {}, [&](const Task& t) { return probe_of(t).branch(); });
        report(box, best.column, probe_of(best), aim);
        for (const Task& task : some) {
          if (&task != &best) {
            report(box, task.column, probe_of(task), aim);
          }
        }
      }
    }
    for (const std::uint32_t column : columns) {
      finish_ladder(box, column, aim, shared);
    }
  }

  /// Sweeps all columns in step, so that a good tree in any of them is found early.
  void sweep_by_sides(Box& box, Aim& aim, Level& own) {
    for (std::span<const std::uint32_t> rest = own.columns; !rest.empty();) {
      const auto columns = rest.first(std::min(rest.size(), most_open_ladders));
      rest = rest.subspan(columns.size());
      for (const std::uint32_t column : columns) {
        open_ladder(box, column, aim, own);
      }
      while (plan(own.round, box, columns, aim, 1)) {
        share(aim, own.round.tasks().size(), [&](std::size_t item, BoundSearch& search) {
          search.solve(box, own.round.tasks()[item], aim);
        });
      }
      for (const std::uint32_t column : columns) {
        finish_ladder(box, column, aim, own);
      }
    }
  }

  void solve(Box& box, const Task& task, Aim& aim) {
    Ladder& ladder = box.ladder(task.column);
    Probe& probe = ladder.probes()[task.probe];
    const Cost wanted = add(aim.limit, task.surplus);
    std::array<Loss, 2> leaves{};
    stumps_.scorer().losses(box.order(task.column), {&task.position, 1}, &leaves);
    for (const std::size_t side : {low, high}) {
      probe.sides[side].leaf = problem_->price(leaves[side], 1);
    }
    // As in the search over binary features, both sides first go up to half the limit.
    if (is_unlimited(box.depth())) {
      bound_sides(box, task, wanted, wanted / 2);
    }
    bound_sides(box, task, wanted, wanted);
    task.finish(probe, ladder.branch(probe) <= wanted);
    report(box, task.column, probe, aim);
  }

  /// Searches each side of a probe up to `most`, or as far as a tree within `wanted` needs.
  void bound_sides(Box& box, const Task& task, Cost wanted, Cost most) {
    Ladder& ladder = box.ladder(task.column);
    Probe& probe = ladder.probes()[task.probe];
    // The smaller side is quicker, and leaves the other less room.
    const std::size_t smaller = 2 * std::size_t{task.position} < box.size() ? low : high;
    for (const std::size_t side : {smaller, 1 - smaller}) {
      const Cost room = std::min({most, wanted - task.side_of(ladder, probe, 1 - side).best(),
                                  ladder.dominated_from(probe.cut, side, true) - 1});
      const SideBound own = task.side_of(ladder, probe, side);
      if (own.split <= room && ladder.branch(probe) <= wanted) {
        Box& child = side_of(box, {task.column, task.position}, side);
        child.reach_to(box, {task.column, task.reach[side]}, side);
        child.leaf = own.leaf;
        const auto column_bounds = ladder.column_bounds(probe, side);
        std::ranges::transform(column_bounds, child.bounds(), child.bounds().begin(),
                               [&](Cost a, Cost b) { return std::max({a, b, own.split}); });
        task.raise(probe, side, bound_splits(child, room));
        if (!task.is_alone) {
          std::ranges::copy(child.bounds(), column_bounds.begin());
        }
      }
    }
  }

  /// A column's bound has to cover the cuts with an empty side too. Such a tree has one leaf more
  /// than some other tree. A dominated tree that was skipped costs no less than some other tree.
  void raise_bounds(Box& box, const Aim& aim, Level& own) const {
    own.least.assign(own.beyond.begin(), own.beyond.end());
    for (const std::uint32_t column : own.columns) {
      Ladder& ladder = box.ladder(column);
      const auto probes = ladder.probes();
      for (std::size_t place = 1; place + 1 < probes.size(); ++place) {
        own.least[column] = std::min(own.least[column], ladder.branch(probes[place]));
      }
    }
    const Cost best =
        std::min(std::ranges::min(own.least), std::ranges::min(box.bounds().first(box.columns())));
    const Cost unswept =
        aim.skips_dominated ? best : std::max(best, own.whole.split) + problem_->penalty();
    for (const std::uint32_t column : own.columns) {
      box.branch(column) = std::max(box.branch(column), std::min(own.least[column], unswept));
    }
  }

  const CutProblem* problem_;
  KnownBoxes* known_;
  Pacer pacer_;
  StumpPricer stumps_;
  ScannerPass pass_;
  GridPass grid_;
  SegmentPass segments_;
  ByDepth<Level> levels_;
};

} // namespace sortd::inline v1
