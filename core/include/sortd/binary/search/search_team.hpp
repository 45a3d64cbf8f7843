// The searches of all threads, and how they share the work at the root.
#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "sortd/binary/search/optimal_search.hpp"
#include "sortd/listing/root_pass.hpp"
#include "sortd/support/parallel.hpp"

namespace sortd::inline v1 {

class SearchTeam {
public:
  explicit SearchTeam(const FeatureProblem& problem)
      : problem_(problem), cache_(problem.monitor), root_lower_(problem.points->features()),
        root_upper_(problem.points->features()), depth_(problem.space.max_depth) {
    if (problem.rough != nullptr) {
      rough_cache_ = std::make_unique<Cache>(problem.monitor);
    }
    std::ranges::fill(root_lower_.all(), 0);
  }

  Cache& cache() { return cache_; }

  OptimalSearch& member(std::size_t thread) {
    const std::scoped_lock lock(mutex_);
    while (members_.size() <= thread) {
      if (rough_cache_ && rough_members_.size() == members_.size()) {
        rough_members_.emplace_back(problem_, *problem_.rough, *rough_cache_, nullptr);
      }
      has_root_.resize(members_.size() + 1);
      members_.emplace_back(problem_, *problem_.scoring, cache_,
                            rough_cache_ ? &rough_members_.back() : nullptr);
    }
    return members_[thread];
  }

  /// Sets the depth of the trees that the root stands for. At first it is the largest.
  void set_depth(int depth) {
    if (std::exchange(depth_, depth) != depth) {
      forget_root();
    }
  }

  void write(NoteWriter& notes) {
    cache_.write(notes);
    notes.put(rough_cache_ != nullptr);
    if (rough_cache_) {
      rough_cache_->write(notes);
    }
  }

  void read(NoteReader& notes, Pacer& pacer) {
    cache_.read(notes, problem_.points->features(), pacer);
    NoteReader::require((notes.word() != 0) == (rough_cache_ != nullptr));
    if (rough_cache_) {
      rough_cache_->read(notes, problem_.points->features(), pacer);
    }
  }

  /// Drops the cache and the root's bounds, since an approximate search has put guesses there.
  void forget() {
    cache_.clear();
    forget_root();
  }

  /// One thread's view of the root, with all that any thread has learnt about its sides.
  Subproblem& root(std::size_t thread) {
    OptimalSearch& search = member(thread);
    Subproblem& problem = search.at(depth_);
    std::unique_lock lock(mutex_);
    if (!has_root_[thread]) {
      lock.unlock();
      std::ranges::copy(problem_.points->all(), problem.points.begin());
      problem.key = problem_.points->key(problem.points, problem.points);
      search.open(problem);
      lock.lock();
      has_root_[thread] = true;
    }
    const auto lower = problem.large.all();
    const auto upper = problem.upper.all();
    for (std::size_t i = 0; i < lower.size(); ++i) {
      lower[i] = root_lower_.all()[i] = std::max(lower[i], root_lower_.all()[i]);
      upper[i] = root_upper_.all()[i] = std::min(upper[i], root_upper_.all()[i]);
    }
    return problem;
  }

  [[nodiscard]] std::optional<RootPass> open_pass() const { return open_pass_; }

  /// All the processes must deal the features alike, so each goes by its cache alone.
  void set_share(Share share) {
    share_ = share;
    forget_root();
    // Depth two has most of the facts, and they are quicker to prove again than to send around.
    for (Cache* own : {&cache_, rough_cache_.get()}) {
      if (own != nullptr) {
        own->report_from(std::min(3, depth_ - 1));
      }
    }
  }

  /// Calls `visit` on the root features that may have a tree within `limit`, in parallel.
  void for_root_features(Cost limit, bool seeks_best,
                         const std::function<void(OptimalSearch&, Subproblem&, Feature)>& visit) {
    open_pass_ = {depth_, limit, seeks_best};
    Subproblem& first = root(0);
    if (!share_.is_whole()) {
      member(0).find_candidates(first, limit); // So that only what is left is shared out.
    }
    std::vector<std::pair<Cost, Feature>> order;
    for (Feature f = 0; f < first.features(); ++f) {
      if (first.lower(f) <= limit) {
        order.emplace_back(first.upper.both(f), f);
      }
    }
    std::ranges::sort(order);
    parallel_for(*problem_.monitor, order.size(), [&](std::size_t item, std::size_t thread) {
      if (share_.has(item)) {
        OptimalSearch& search = member(thread);
        search.pacer().spend(problem_.points->features());
        visit(search, root(thread), order[item].second);
        root(thread);
      }
    });
    open_pass_.reset();
  }

private:
  void forget_root() {
    has_root_.assign(has_root_.size(), false);
    std::ranges::fill(root_lower_.all(), 0);
    std::ranges::fill(root_upper_.all(), unbounded);
  }

  FeatureProblem problem_;
  Cache cache_;
  std::unique_ptr<Cache> rough_cache_;
  std::mutex mutex_;
  std::deque<OptimalSearch> rough_members_;
  std::deque<OptimalSearch> members_;
  std::vector<bool> has_root_;
  SideCosts root_lower_;
  SideCosts root_upper_;
  int depth_;
  Share share_;
  std::optional<RootPass> open_pass_;
};

} // namespace sortd::inline v1
