// Branch and bound for the profiles of subproblems under rules.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "sortd/listing/surveyor.hpp"
#include "sortd/rules/profile.hpp"
#include "sortd/rules/tree_rules.hpp"
#include "sortd/support/by_depth.hpp"
#include "sortd/support/key_table.hpp"
#include "sortd/support/stable_sort.hpp"

namespace sortd::inline v1 {

/// What the threads share. A `max_columns` of 0 leaves that one of the rules out.
struct RuledProblem {
  RuledProblem(const TreeRules& given, std::size_t most_columns, const RowGroups& table,
               const TreeSpace& trees, Monitor& limits)
      : rules(&given), max_columns(most_columns),
        words(most_columns == 0 ? 0 : ceil_div(given.column_count(), word_bits)), points(&table),
        space(trees), monitor(&limits), profiles(&limits) {}

  /// Stores and returns whichever reaches further: this profile, or one that is stored already.
  std::shared_ptr<const Profile> keep(Key name, const std::shared_ptr<const Profile>& profile) {
    return profiles.update(name, [&](const auto& old) {
      return old && (*old)->beyond > profile->beyond ? *old : profile;
    });
  }

  const TreeRules* rules;
  std::size_t max_columns;
  /// The length of a `ColumnSet`.
  std::size_t words;
  const RowGroups* points;
  TreeSpace space;
  Monitor* monitor;
  KeyTable<std::shared_ptr<const Profile>> profiles;
};

/// A subproblem that is open, with scratch space for the fork that is being tried.
struct Frame {
  Frame(int levels, const RuledProblem& problem)
      : depth(levels), points(problem.points->words()), columns(problem.words),
        forks(problem.monitor), with_fork(problem.words), joined(problem.words),
        sides{Profile(problem.monitor), Profile(problem.monitor)},
        stumps{Profile(problem.monitor), Profile(problem.monitor)},
        draft(problem.words, *problem.monitor) {}

  int depth;
  std::vector<Word> points;
  Key key = 0;
  /// The columns on the way here.
  std::vector<Word> columns;
  Vector<Fork> forks;

  std::vector<Word> with_fork;
  std::vector<Word> joined;
  /// The key of the points that pass the fork, once it is needed.
  std::optional<Key> passing;
  /// By side: a profile that has one cost, and that of the stumps once it is priced.
  std::array<Profile, 2> sides;
  std::array<Profile, 2> stumps;
  std::array<bool, 2> has_stumps{};
  ProfileDraft draft;
};

/// The trees of one fork that have a given size and set of columns on each side.
struct Pairing {
  std::array<Demand, 2> demands;
  std::array<Cost, 2> costs;
  std::array<ColumnSet, 2> columns;
  /// The columns of both sides together.
  ColumnSet joined;

  [[nodiscard]] Cost cost() const { return costs[0] + costs[1]; }
};

/// One thread's search.
class ProfileSearch {
public:
  ProfileSearch(RuledProblem& problem, Surveyor& surveyor)
      : problem_(&problem), rules_(problem.rules), surveyor_(&surveyor), pacer_(*problem.monitor),
        stumps_(problem.words, *problem.monitor), scratch_set_(problem.words) {}

  Surveyor& surveyor() { return *surveyor_; }

  /// The frame of that depth, set to the whole table.
  Frame& start(int depth) {
    Frame& frame = frames_.at(depth, depth, *problem_);
    std::ranges::copy(problem_->points->all(), frame.points.begin());
    std::ranges::fill(frame.columns, 0);
    for (const std::uint32_t column : rules_->fixed_columns) {
      add_column(frame.columns, column);
    }
    return frame;
  }

  /// Moves a frame to one side of a feature.
  void descend(Frame& frame, Literal side, Family family) {
    select(frame.points, surveyor_->passing(side.feature), side.side, frame.points);
    add_column(frame.columns, rules_->columns[family]);
  }

  /// Finds the frame's forks within the horizon, and returns a lower bound on the rest. They test
  /// only the columns `within`, if those are given.
  Cost open(Frame& frame, std::uint32_t slot, Cost horizon, ColumnSet within = {}) {
    frame.key = problem_->points->key(frame.points, frame.points);
    within = within.empty() && is_full(frame.columns) ? frame.columns : within;
    allowed_ = rules_->slots[slot].families;
    for (std::size_t family = 0; family < allowed_.size() && !within.empty(); ++family) {
      allowed_[family] = has_bit(within, rules_->columns[family]) ? allowed_[family] : 0;
    }
    return surveyor_->open(frame.points, frame.depth, allowed_, horizon, frame.forks);
  }

  /// Visits a fork's pairings within the limit, which the visitor may lower. Returns a lower bound
  /// on the fork's other trees.
  template <class Visit>
  Cost pair_up(Frame& frame, Fork& fork, const Demand& demand, const Cost& limit,
               const Visit& visit) {
    frame.passing.reset();
    frame.has_stumps = {};
    frame.with_fork = frame.columns;
    add_column(frame.with_fork, rules_->columns[fork.family]);
    Cost beyond = unbounded;
    demand.for_each_sharing([&](int left, int right) {
      pacer_.spend(8);
      Sides sides{Side{demand.side(left, rules_->below(demand.slot, fork.family, false)), false},
                  Side{demand.side(right, rules_->below(demand.slot, fork.family, true)), true}};
      const Cost bound = bound_sides(frame, fork, sides, limit);
      beyond = std::min(beyond, bound > limit ? bound : join(frame, sides, limit, visit));
    });
    return beyond;
  }

  Key key_of_side(Frame& frame, Feature feature, bool side) {
    if (!frame.passing) {
      pacer_.spend(16 + frame.points.size());
      frame.passing = problem_->points->key(frame.points, surveyor_->passing(feature));
    }
    return side ? *frame.passing : frame.key - *frame.passing;
  }

  /// Names a demand on some points that are reached through some columns.
  static Key name_of(Key points, const Demand& demand, ColumnSet columns) {
    const Word size =
        (static_cast<Word>(demand.leaves) * (any_depth + 1)) + static_cast<Word>(demand.depth);
    const Word own = (size << 32U) | demand.slot;
    return points + random_key(scramble(own)) + key_of(columns, 1U << 20U);
  }

  /// A good first tree lowers the limit for the rest.
  static void sort_by_promise(Vector<Fork>& forks) {
    const auto promise = [](const Fork& fork) {
      return fork.sides[0].shallow() + fork.sides[1].shallow();
    };
    sort_keeping_ties(forks, [&](const Fork& a, const Fork& b) { return promise(a) < promise(b); });
  }

private:
  struct Side {
    Demand demand;
    bool is_true = false;
    /// A lower bound on its trees.
    Cost least = 0;
    /// Set once it has every cost that the limit allows.
    const Profile* profile = nullptr;
    std::shared_ptr<const Profile> stored = nullptr;

    [[nodiscard]] std::size_t index() const { return is_true ? 1 : 0; }
  };
  using Sides = std::array<Side, 2>;

  static void add_column(std::vector<Word>& columns, std::uint32_t column) {
    if (!columns.empty()) {
      set_bit(columns, column);
    }
  }

  [[nodiscard]] bool is_full(ColumnSet columns, std::size_t spare = 0) const {
    return problem_->words > 0 && size_of(columns) + spare >= problem_->max_columns;
  }

  [[nodiscard]] Cost first_bound(const Fork& fork, const Side& side) const {
    const Fork::Side& own = fork.sides[side.index()];
    const Demand& demand = side.demand;
    if (demand.is_leaf()) {
      return rules_->slots[demand.slot].admits_leaf ? own.leaf : unbounded;
    }
    if (demand.depth == 1) {
      return own.stump;
    }
    return demand.leaves == Demand::any
               ? std::min(own.stump, own.large)
               : std::max(own.large, demand.leaves * problem_->space.pricing.penalty);
  }

  /// Whether the side's profile is just the bound that holds without rules.
  bool is_free(const Frame& frame, const Side& side) {
    const auto [depth, leaves, slot, or_fewer] = side.demand;
    if (problem_->words > 0 || slot != open_slot) {
      return false;
    }
    // A sweep has just solved the side, and its best tree is likely to have every leaf.
    const bool is_swept = !surveyor_->is_thorough() && problem_->space.min_leaf_size == 1 &&
                          depth == frame.depth - 1 && !is_unlimited(depth) &&
                          leaves == 1 << static_cast<unsigned>(depth);
    return leaves == Demand::any || is_swept ||
           (leaves == 2 && surveyor_->knows_stumps(frame.depth));
  }

  bool is_surveyed(const Frame& frame, const Side& side) {
    return side.demand.depth == 1 && side.demand.slot == open_slot && surveyor_->is_thorough() &&
           surveyor_->knows_stumps(frame.depth);
  }

  /// Gives both sides their profiles, unless it can return a lower bound that is above the limit.
  /// The steps go from the cheapest to the dearest.
  Cost bound_sides(Frame& frame, Fork& fork, Sides& sides, Cost limit) {
    const bool is_stump = sides[0].demand.is_leaf() && sides[1].demand.is_leaf();
    const auto total = [&] {
      return std::max(add(sides[0].least, sides[1].least), is_stump ? 0 : fork.branch);
    };
    const auto step = [&](const auto& work) {
      const std::size_t first = sides[1].demand.depth < sides[0].demand.depth ? 1 : 0;
      for (const std::size_t index : {first, 1 - first}) {
        if (total() <= limit && sides[index].profile == nullptr) {
          work(sides[index], limit - sides[1 - index].least);
        }
      }
    };
    for (Side& side : sides) {
      side.least = first_bound(fork, side);
    }
    step([&](Side& side, Cost room) { recall(frame, fork, side, room); });
    step([&](Side& side, Cost room) { bound_freely(frame, fork, side, room); });
    step([&](Side& side, Cost room) { take(side, solve(frame, fork, side, room)); });
    return total();
  }

  static void take(Side& side, std::shared_ptr<const Profile> profile) {
    side.least = std::max(side.least, profile->least());
    side.stored = std::move(profile);
    side.profile = side.stored.get();
  }

  static void take_single(Frame& frame, Side& side) {
    Profile& profile = frame.sides[side.index()];
    profile.clear();
    profile.add(side.least, frame.with_fork);
    side.profile = &profile;
  }

  void recall(Frame& frame, const Fork& fork, Side& side, Cost room) {
    if (side.demand.is_leaf()) {
      take_single(frame, side);
    } else if (is_free(frame, side)) {
      return;
    } else if (is_surveyed(frame, side)) {
      Profile& stumps = frame.stumps[side.index()];
      if (!std::exchange(frame.has_stumps[side.index()], true)) {
        price_stumps(frame, {fork.feature, side.is_true}, stumps);
      }
      side.least = stumps.least();
      side.profile = &stumps;
    } else if (const auto known = problem_->profiles.find(name_of(frame, fork, side))) {
      side.least = std::max(side.least, (*known)->least());
      if ((*known)->beyond > room) {
        take(side, *known);
      }
    }
  }

  Key name_of(Frame& frame, const Fork& fork, const Side& side) {
    return name_of(key_of_side(frame, fork.feature, side.is_true), side.demand, frame.with_fork);
  }

  void bound_freely(Frame& frame, Fork& fork, Side& side, Cost room) {
    const bool is_enough = is_free(frame, side);
    if (side.demand.slot == open_slot && side.demand.depth == frame.depth - 1) {
      surveyor_->tighten(frame.depth, fork, side.is_true, room, is_enough);
      side.least = std::max(side.least, first_bound(fork, side));
    }
    if (is_enough) {
      take_single(frame, side);
    }
  }

  /// The profile of a side's stumps, from the sums of the open subproblem.
  void price_stumps(const Frame& frame, Literal side, Profile& profile) {
    const bool is_closed = is_full(frame.with_fork);
    if (families_.empty() || !is_closed || frame.with_fork != listed_for_) {
      families_.clear();
      const std::vector<std::uint8_t>& allowed = rules_->slots[open_slot].families;
      for (Family family = 0; family < allowed.size(); ++family) {
        if (allowed[family] != 0 &&
            (!is_closed || has_bit(frame.with_fork, rules_->columns[family]))) {
          families_.push_back(family);
        }
      }
      listed_for_ = frame.with_fork;
    }
    costs_.resize(families_.size());
    surveyor_->price_stumps(frame.depth, side, families_, costs_);
    if (is_closed) {
      profile.clear();
      profile.add(costs_.empty() ? unbounded : std::ranges::min(costs_), frame.with_fork);
      return;
    }
    stumps_.clear();
    for (std::size_t i = 0; i < families_.size(); ++i) {
      if (costs_[i] != unbounded) {
        scratch_set_ = frame.with_fork;
        add_column(scratch_set_, rules_->columns[families_[i]]);
        stumps_.offer(costs_[i], scratch_set_);
      }
    }
    stumps_.write(profile, unbounded);
  }

  std::shared_ptr<const Profile> solve(Frame& parent, const Fork& fork, const Side& side,
                                       Cost limit) {
    const Demand& demand = side.demand;
    Frame& frame = frames_.at(demand.depth, demand.depth, *problem_);
    select(parent.points, surveyor_->passing(fork.feature), side.is_true, frame.points);
    frame.columns = parent.with_fork;
    // Most of the time goes into the surveys of depth two, so a small profile is made whole at
    // once.
    const bool is_again = problem_->profiles.find(name_of(parent, fork, side)).has_value();
    const bool is_whole = demand.depth <= 2 && surveyor_->is_thorough() &&
                          (problem_->words == 0 || is_full(frame.columns, is_again ? 2 : 1));
    limit = is_whole ? unbounded - 1 : limit;
    const Cost beyond = open(frame, demand.slot, limit);
    if (is_whole && demand.depth == 2 && demand.leaves != Demand::any) {
      profile_of(frame, {2, demand.leaves == 3 ? 4 : 3, demand.slot}, limit, beyond);
    }
    std::shared_ptr<const Profile> profile = profile_of(frame, demand, limit, beyond);
    surveyor_->close(frame.depth);
    return profile;
  }

  /// Makes and stores a profile of the open subproblem.
  std::shared_ptr<const Profile> profile_of(Frame& frame, const Demand& demand, Cost limit,
                                            Cost beyond) {
    if (frame.depth > 2 || problem_->words > 0) {
      sort_by_promise(frame.forks);
    }
    frame.draft.clear();
    for (Fork& fork : frame.forks) {
      scratch_set_ = frame.columns;
      add_column(scratch_set_, rules_->columns[fork.family]);
      // If all the fork's trees have one set of columns, only the best for that set matters.
      const bool is_closed = problem_->words == 0 || is_full(scratch_set_);
      Cost best = is_closed ? frame.draft.best_for(scratch_set_) : unbounded;
      Cost room = std::min(limit, best - 1);
      const Cost rest = pair_up(frame, fork, demand, room, [&](const Pairing& pairing) {
        frame.draft.offer(pairing.cost(), pairing.joined);
        if (is_closed) {
          room = (best = pairing.cost()) - 1;
        }
      });
      beyond = std::min(beyond, best == unbounded ? rest : unbounded);
    }
    const bool is_settled = problem_->words == 0 && frame.draft.best_for({}) != unbounded;
    const std::shared_ptr<Profile> profile = Profile::make(problem_->monitor);
    frame.draft.write(*profile, is_settled ? unbounded : beyond);
    return problem_->keep(name_of(frame.key, demand, frame.columns), profile);
  }

  template <class Visit>
  Cost join(Frame& frame, const Sides& sides, const Cost& limit, const Visit& visit) {
    const Profile& left = *sides[0].profile;
    const Profile& right = *sides[1].profile;
    const std::size_t words = problem_->words;
    Cost beyond = std::min(add(left.beyond, sides[1].least), add(right.beyond, sides[0].least));
    for (std::size_t i = 0; i < left.costs.size(); ++i) {
      const ColumnSet own = left.columns(i, words);
      std::size_t j = 0;
      for (; j < right.costs.size() && left.costs[i] + right.costs[j] <= limit; ++j) {
        const ColumnSet other = right.columns(j, words);
        std::ranges::transform(own, other, frame.joined.begin(), std::bit_or{});
        if (size_of(frame.joined) <= problem_->max_columns) {
          visit(Pairing{{sides[0].demand, sides[1].demand},
                        {left.costs[i], right.costs[j]},
                        {own, other},
                        frame.joined});
        }
      }
      pacer_.spend(2 * j);
      if (j < right.costs.size()) {
        beyond = std::min(beyond, add(left.costs[i], right.costs[j]));
      }
      if (j == 0) {
        break;
      }
    }
    return beyond;
  }

  RuledProblem* problem_;
  const TreeRules* rules_;
  Surveyor* surveyor_;
  Pacer pacer_;
  ByDepth<Frame> frames_;
  std::vector<std::uint8_t> allowed_;
  /// The families that may follow the columns `listed_for_`, and the costs of their stumps.
  std::vector<Family> families_;
  std::vector<Word> listed_for_;
  std::vector<Cost> costs_;
  ProfileDraft stumps_;
  std::vector<Word> scratch_set_;
};

} // namespace sortd::inline v1
