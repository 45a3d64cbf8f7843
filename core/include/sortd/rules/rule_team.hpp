// The searches of all threads under rules, and the proof of their optimum.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "sortd/listing/explorer.hpp"
#include "sortd/rules/profile_search.hpp"
#include "sortd/support/parallel.hpp"

namespace sortd::inline v1 {

class RuleTeam {
public:
  RuleTeam(Explorer& table, const TreeRules& rules, std::size_t max_columns, const TreeSpace& space,
           Monitor& monitor)
      : table_(&table), problem_(rules, max_columns, table.points(), space, monitor) {}

  ProfileSearch& member(std::size_t thread) {
    const std::scoped_lock lock(mutex_);
    while (members_.size() <= thread) {
      members_.emplace_back(problem_, table_->surveyor(members_.size()));
    }
    return members_[thread];
  }

  /// Every split tree of the whole problem that is at most so deep.
  [[nodiscard]] Demand root(int depth) const {
    return {depth, problem_.rules->max_leaves, problem_.rules->root(), true};
  }

  /// Calls `visit` in parallel on the root's forks that may have a tree within the limit. It gives
  /// a lower bound on the fork's trees beyond the limit, and this returns the least of all.
  Cost for_root_forks(int depth, Cost limit, bool seeks_best,
                      const std::function<Cost(ProfileSearch&, Frame&, Fork&)>& visit) {
    open_pass_ = {depth, limit, seeks_best, problem_.max_columns > 0};
    const std::uint32_t slot = problem_.rules->root();
    std::vector<Frame*> frames(problem_.monitor->threads());
    frames[0] = &member(0).start(depth);
    std::vector<Cost> beyond(frames.size(), member(0).open(*frames[0], slot, limit));
    Vector<Fork>& forks = frames[0]->forks;
    ProfileSearch::sort_by_promise(forks);
    parallel_for(*problem_.monitor, forks.size(), [&](std::size_t item, std::size_t thread) {
      if (!share_.has(item)) {
        return;
      }
      ProfileSearch& search = member(thread);
      if (frames[thread] == nullptr) {
        frames[thread] = &search.start(depth);
        search.open(*frames[thread], slot, -1);
      }
      beyond[thread] = std::min(beyond[thread], visit(search, *frames[thread], forks[item]));
    });
    open_pass_.reset();
    return std::ranges::min(beyond);
  }

  [[nodiscard]] std::optional<RootPass> open_pass() const { return open_pass_; }

  void work_on(const RootPass& pass, Share share) {
    share_ = share;
    if (pass.seeks_best) {
      least_within(pass.depth, pass.limit);
      return;
    }
    for_root_forks(
        pass.depth, pass.limit, false, [&](ProfileSearch& search, Frame& frame, Fork& fork) {
          return search.pair_up(frame, fork, root(pass.depth), pass.limit, [](const Pairing&) {});
        });
  }

  /// A lower bound on the trees other than the lone leaf, as far as it is proven.
  [[nodiscard]] Cost bound() const { return bound_; }

  /// Raises `bound` to the optimum of those trees, or above `ceiling`. `known` is a lower bound.
  void prove(std::optional<Cost> known, Cost ceiling) {
    if (!limit_) {
      limit_ = known ? *known : first_limit(ceiling);
      bound_ = known.value_or(bound_);
      const Cost floor = table_->floor() * problem_.space.pricing.scale;
      const Cost least =
          is_unlimited(problem_.space.max_depth) ? problem_.space.pricing.penalty / 2 : 0;
      step_ = std::max({std::min(*limit_ + floor, max_tree_cost) / 256, least, Cost{1}});
    }
    while (!is_proven_ && bound_ <= ceiling && bound_ < unbounded) {
      const Cost limit = std::min({*limit_, ceiling, unbounded - 1});
      const Cost least = least_within(problem_.space.max_depth, limit);
      bound_ = std::max(bound_, least);
      is_proven_ = least <= limit;
      limit_ = std::max(least, add(limit, step_));
      step_ = std::min(step_ + (step_ / 2) + 1, max_tree_cost);
    }
  }

  void write(NoteWriter& notes) {
    notes.put(bound_, limit_.has_value(), limit_.value_or(0), step_, is_proven_);
    notes.list([&](const auto& count) {
      problem_.profiles.for_each([&](Key key, const std::shared_ptr<const Profile>& profile) {
        if (notes.wants(profile->is_news)) {
          count();
          notes.put_key(key);
          profile->write(notes, problem_.words);
        }
      });
    });
  }

  void read(NoteReader& notes, Pacer& pacer) {
    bound_ = notes.cost();
    const bool has_limit = notes.word() != 0;
    const Cost limit = notes.cost();
    limit_ = has_limit ? std::optional(limit) : std::nullopt;
    step_ = notes.cost();
    is_proven_ = notes.word() != 0;
    problem_.profiles.reserve(notes.coming(4));
    notes.each([&] {
      pacer.spend(32);
      const Key key = notes.key();
      NoteReader::require(key != 0);
      const std::shared_ptr<Profile> profile = Profile::make(problem_.monitor);
      profile->read(notes, problem_.words);
      problem_.keep(key, profile);
    });
  }

private:
  /// Where every fork is surveyed anyway, it pays to start from the optimum of one level less, and
  /// lower the limit. Otherwise a loose limit lets in too many forks, so the limit rises. So it
  /// does without a depth limit, from nothing.
  Cost first_limit(Cost ceiling) {
    Surveyor& surveyor = member(0).surveyor();
    const int deepest = problem_.space.max_depth;
    if (is_unlimited(deepest)) {
      return 0;
    }
    if (!surveyor.is_thorough()) {
      const FamilySet roots = problem_.rules->slots.back().families;
      return bound_ = surveyor.bound_splits(table_->points().all(), deepest, roots);
    }
    Cost limit = std::min(ceiling, unbounded - 1);
    for (int depth = 1; depth < deepest; ++depth) {
      limit = std::min(limit, least_within(depth, limit));
    }
    return limit;
  }

  /// The least cost if it is within the limit, and otherwise a lower bound above the limit.
  Cost least_within(int depth, Cost limit) {
    std::atomic<Cost> best = limit + 1;
    const Cost beyond =
        for_root_forks(depth, limit, true, [&](ProfileSearch& search, Frame& frame, Fork& fork) {
          Cost own = best - 1;
          return search.pair_up(frame, fork, root(depth), own, [&](const Pairing& pairing) {
            own = pairing.cost() - 1;
            for (Cost old = best; own + 1 < old && !best.compare_exchange_weak(old, own + 1);) {
            }
          });
        });
    return best <= limit ? best.load() : beyond;
  }

  Explorer* table_;
  RuledProblem problem_;
  std::mutex mutex_;
  std::deque<ProfileSearch> members_;
  Cost bound_ = 0;
  /// The limit of the next try, and by how much the one after it will be higher.
  std::optional<Cost> limit_;
  Cost step_ = 1;
  bool is_proven_ = false;
  Share share_;
  std::optional<RootPass> open_pass_;
};

} // namespace sortd::inline v1
