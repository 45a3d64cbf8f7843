// The surveyor of a table of ordered columns, over every cutpoint.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "sortd/cuts/bounds/cut_team.hpp"
#include "sortd/cuts/search/exact_search.hpp"
#include "sortd/listing/surveyor.hpp"

namespace sortd::inline v1 {

class CutSurveyor final : public Surveyor {
public:
  CutSurveyor(const CutProblem& problem, CutTeam& team, std::size_t thread, ExactSearch& exact,
              Gaps& gaps)
      : problem_(&problem), team_(&team), search_(&team.member(thread)), exact_(&exact),
        gaps_(&gaps), passing_(problem.points->words()) {}

  [[nodiscard]] bool is_thorough() const override { return false; }
  bool knows_stumps(int depth) override { return depth == 2 && problem_->space.min_leaf_size == 1; }

  Cost open(Bits points, int depth, FamilySet allowed, Cost horizon, Vector<Fork>& forks) override {
    forks.clear();
    Box& box = box_of(points, depth);
    if (horizon < 0) {
      return 0;
    }
    Aim aim{.limit = std::min(horizon, far), .roots = allowed};
    Cost branches = sweep(box, aim);
    branches = branches < far ? branches : unbounded;
    Cost beyond = branches;
    for (std::size_t column = 0; column < box.columns(); ++column) {
      if (allowed[column] != 0) {
        positions_.clear();
        const auto choose = [&](std::uint32_t position, Cost) { positions_.push_back(position); };
        beyond = std::min(beyond, search_->stumps().for_each(box, column, aim.limit, choose));
        add_forks(box, column, aim.limit, branches, forks);
      }
    }
    return beyond < far ? beyond : unbounded;
  }

  void close(int depth) override { search_->recent(depth).remember(at(depth)); }

  Cost bound_splits(Bits points, int depth, FamilySet allowed) override {
    Box& box = box_of(points, depth);
    Aim aim{.limit = far, .roots = allowed};
    for (std::size_t column = 0; column < box.columns(); ++column) {
      if (allowed[column] != 0) {
        search_->stumps().bound(box, column, aim.limit);
        aim.lower_to(box.stump(column) - 1);
      }
    }
    aim.found = [&](BoundSearch&, const Cut&, const Probe& probe) {
      aim.lower_to(probe.branch() - 1);
    };
    sweep(box, aim);
    return aim.limit < far ? aim.limit + 1 : 0;
  }

  /// A sweep has bounded the sides already, but perhaps for leaves of any size.
  void tighten(int depth, Fork& fork, bool side, Cost limit, bool is_needed) override {
    if (is_needed && problem_->space.min_leaf_size > 1) {
      Box& box = at(depth);
      Box& child = search_->side_of(box, exact_->cut_of(box, fork.feature), side ? low : high);
      Fork::Side& own = fork.sides[side ? 1 : 0];
      std::ranges::fill(child.bounds(), std::min(own.stump, own.large));
      const Cost bound = exact_->solve(*search_, child, std::min(limit, far)).cost;
      own = {own.leaf, std::max(own.stump, bound), std::max(own.large, bound)};
    }
  }

  std::array<Leaf, 2> leaves(int depth, Feature feature) override {
    Box& box = at(depth);
    const std::array<Leaf, 2> found = search_->stumps().leaves(box, exact_->cut_of(box, feature));
    return {found[high], found[low]};
  }

  Feature test_of(int depth, Feature feature) override {
    Box& box = at(depth);
    return gaps_->id_of(box, exact_->cut_of(box, feature));
  }

  Bits passing(Feature feature) override {
    problem_->points->passing(feature, passing_);
    return passing_;
  }

private:
  /// Above the cost of every tree, and below the bounds that stand for no tree.
  static constexpr Cost far = limitless / 2;

  /// Only the root has the full depth. The threads share it, and it keeps its probes.
  [[nodiscard]] bool is_root(int depth) const { return depth == problem_->space.max_depth; }
  Box& at(int depth) { return is_root(depth) ? team_->root() : search_->box(depth); }

  Box& box_of(Bits points, int depth) {
    if (!is_root(depth)) {
      search_->pacer().spend(64 + (8 * points.size()));
      at(depth).become(points);
      search_->recent(depth).recall(at(depth));
    }
    return at(depth);
  }

  Cost sweep(Box& box, Aim& aim) {
    if (box.depth() < 2) {
      return unbounded;
    }
    return is_root(box.depth()) ? team_->sweep_root(aim) : search_->sweep(box, aim);
  }

  /// Adds the cuts in `positions_`, whose stumps are within the horizon, and those of the sweep.
  /// `branches` is the sweep's bound on the larger trees of the cuts that it has ruled out.
  void add_forks(Box& box, std::size_t column, Cost horizon, Cost branches, Vector<Fork>& forks) {
    probes_.clear();
    if (box.depth() > 1 && box.branch(column) <= horizon) {
      const auto [first, last] = box.allowed(column);
      for (const Probe& probe : box.ladder(column).probes()) {
        if (first <= probe.position && probe.position <= last && probe.branch() <= horizon) {
          probes_.push_back(probe);
          positions_.push_back(probe.position);
        }
      }
    }
    if (positions_.empty()) {
      return;
    }
    std::ranges::sort(positions_);
    // NOLINTNEXTLINE(modernize-use-ranges): Clang 14 cannot compile a subrange.
    positions_.erase(std::unique(positions_.begin(), positions_.end()), positions_.end());
    losses_.resize(positions_.size());
    search_->stumps().scorer().losses(box.order(column), positions_, losses_.data());
    auto probe = probes_.begin();
    for (std::size_t i = 0; i < positions_.size(); ++i) {
      const bool is_probed = probe != probes_.end() && probe->position == positions_[i];
      const auto side = [&](std::size_t which) {
        const Cost split = is_probed ? probe->sides[which].split : 0;
        return Fork::Side{problem_->price(losses_[i][which], 1), split, split};
      };
      forks.push_back({box.feature_of({column, positions_[i]}),
                       static_cast<Family>(column),
                       {side(high), side(low)},
                       is_probed ? probe->branch() : branches});
      probe += is_probed ? 1 : 0;
    }
  }

  const CutProblem* problem_;
  CutTeam* team_;
  BoundSearch* search_;
  ExactSearch* exact_;
  Gaps* gaps_;
  std::vector<Word> passing_;
  std::vector<std::uint32_t> positions_;
  std::vector<Probe> probes_;
  std::vector<std::array<Loss, 2>> losses_;
};

} // namespace sortd::inline v1
