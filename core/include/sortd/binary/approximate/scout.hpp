// Decides which subproblems and splits the approximate search allows.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <iterator>
#include <utility>
#include <vector>

#include "sortd/binary/approximate/scouted_node.hpp"
#include "sortd/binary/search/search_team.hpp"

namespace sortd::inline v1 {

/// A pass hands leeway (see `ScoutedNode`) down from the root, a depth at a time, and scouts each
/// side whose guess is within it. That finds better trees, so guesses are then updated from the
/// bottom up. Passes go on until nothing changes. The outcome depends on neither threads nor stops.
class Scout {
public:
  enum class Outcome : std::uint8_t { settled, changed, too_wide };

  /// The team's cache holds the guesses.
  Scout(const Points& points, int max_depth, SearchTeam& team, Monitor& monitor)
      : points_(&points), team_(&team), monitor_(&monitor), index_(&monitor), nodes_(&monitor),
        side_(points.words()) {
    for (int depth = 0; depth <= max_depth; ++depth) {
      layers_.emplace_back(&monitor);
    }
    node_for(points.all(), points.key(points.all(), points.all()), max_depth);
  }

  [[nodiscard]] const ScoutedNode& root() const { return nodes_.front(); }
  /// Null if the subproblem was not scouted. Then no large tree is allowed there.
  const ScoutedNode* find(Key key, int depth) {
    return index_.find(with_depth(key, depth)).value_or(nullptr);
  }
  /// Whether the last pass left out no tree.
  [[nodiscard]] bool is_complete() const { return is_complete_; }

  /// One pass, for trees up to `margin` above the best large one, and guesses up to `guess_error`
  /// above those. Says whether it changed a guess, or that it has made more than `most_nodes`.
  Outcome pass(Cost margin, Cost guess_error, std::size_t most_nodes) {
    if (!is_updating_) {
      if (!descend(margin, guess_error, most_nodes)) {
        return Outcome::too_wide;
      }
      is_updating_ = true;
    }
    for (const Vector<ScoutedNode*>& layer : layers_) {
      for (ScoutedNode* node : layer) {
        team_->member(0).pacer().spend(16 * node->splits().size());
        node->update_guesses(team_->cache(), has_changed_);
      }
    }
    is_updating_ = false;
    return std::exchange(has_changed_, false) ? Outcome::changed : Outcome::settled;
  }

private:
  bool descend(Cost margin, Cost guess_error, std::size_t most_nodes) {
    std::ranges::for_each(nodes_, &ScoutedNode::clear_demand);
    nodes_.front().demand(margin + guess_error, unbounded - 1);
    is_complete_ = true;
    for (std::size_t depth = layers_.size() - 1; depth > 0; --depth) {
      std::vector<ScoutedNode*> due;
      std::ranges::copy_if(layers_[depth], std::back_inserter(due), &ScoutedNode::needs_survey);
      parallel_for(*monitor_, due.size(), [&](std::size_t item, std::size_t thread) {
        due[item]->survey(team_->member(thread), team_->cache());
      });
      nodes_.front().lower_cutoff(add(root().best(), margin));
      for (const ScoutedNode* node : layers_[depth]) {
        is_complete_ = is_complete_ && node->allows_all();
        if (node->has_deep_sides()) {
          hand_down(*node, static_cast<int>(depth) - 1);
        }
        if (nodes_.size() > most_nodes) {
          return false;
        }
      }
    }
    return true;
  }

  ScoutedNode& node_for(Bits points, Key key, int depth) {
    Vector<ScoutedNode*>& layer = layers_[static_cast<std::size_t>(depth)];
    return *index_.find_or_add(with_depth(key, depth), [&] {
      layer.reserve(std::bit_ceil(layer.size() + 1));
      layer.push_back(&nodes_.emplace_back(points, key, depth, *monitor_));
      return layer.back();
    });
  }

  void hand_down(const ScoutedNode& node, int depth) {
    team_->member(0).pacer().spend(16 * node.splits().size());
    for (const ScoutedSplit& split : node.splits()) {
      for (const std::size_t side : {0U, 1U}) {
        const ScoutedSplit::Side& own = split.sides[side];
        const Cost leeway = node.budget() - add(own.large, split.sides[1 - side].best());
        const Cost cutoff = node.cutoff_beside(split.sides[1 - side]);
        if (leeway < 0 || cutoff < 0) {
          is_complete_ = false;
          continue;
        }
        select(node.points(), points_->column(split.feature), side == 1, side_);
        node_for(side_, own.key, depth).demand(leeway, cutoff);
      }
    }
  }

  const Points* points_;
  SearchTeam* team_;
  Monitor* monitor_;
  KeyTable<ScoutedNode*> index_;
  std::pmr::deque<ScoutedNode> nodes_;
  std::vector<Vector<ScoutedNode*>> layers_;
  std::vector<Word> side_;
  bool is_complete_ = false;
  /// Whether the pass under way has reached its bottom-up half, and whether it has changed a guess.
  bool is_updating_ = false;
  bool has_changed_ = false;
};

} // namespace sortd::inline v1
