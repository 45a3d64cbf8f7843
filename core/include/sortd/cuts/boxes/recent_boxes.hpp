// The bounds of the last few subproblems of one depth. The next is often nearly one of them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "sortd/cuts/boxes/box.hpp"

namespace sortd::inline v1 {

class RecentBoxes {
public:
  explicit RecentBoxes(const CutProblem& problem) : problem_(&problem) {}

  void remember(Box& box) {
    if (entries_.size() < capacity) {
      entries_.push_back({Vector<Word>(problem_->monitor), Vector<Word>(problem_->monitor), {}, 0});
    }
    Entry& entry = entries_[next_++ % entries_.size()];
    entry.size = 0;
    entry.points.assign(box.points().begin(), box.points().end());
    entry.hull.assign(box.hull().begin(), box.hull().end());
    entry.bounds.assign(box.bounds().begin(), box.bounds().end());
    entry.size = box.size();
  }

  /// Raises the bounds of a box.
  void recall(Box& box) const {
    for (const Entry& entry : entries_) {
      if (const Cost fall = fall_between(entry, box); fall < limitless) {
        std::ranges::transform(box.bounds(), entry.bounds, box.bounds().begin(),
                               [&](Cost own, Cost known) { return std::max(own, known - fall); });
      }
    }
  }

private:
  static constexpr std::size_t capacity = 8;

  struct Entry {
    Vector<Word> points;
    Vector<Word> hull;
    std::vector<Cost> bounds;
    std::size_t size;
  };

  /// How far the entry's bounds fall for the box. `limitless` if the two differ in many points.
  [[nodiscard]] Cost fall_between(const Entry& entry, const Box& box) const {
    const auto swings = problem_->laws.swings;
    const std::size_t most_lacking = swings.empty() ? 0 : 8 + (box.size() / 32);
    if (entry.size == 0 || entry.size > box.size() + most_lacking || 2 * entry.size < box.size() ||
        !box.is_within(entry.hull)) {
      return limitless;
    }
    std::size_t lacking = 0;
    Loss swing = 0;
    for (std::size_t w = 0; w < entry.points.size(); ++w) {
      for_each_bit(entry.points[w] & ~box.points()[w], w * word_bits, [&](std::size_t point) {
        ++lacking;
        swing += swings.empty() ? 0 : swings[point];
      });
      if (lacking > most_lacking) {
        return limitless;
      }
    }
    if (lacking > 0) {
      return problem_->fall(swing);
    }
    return entry.size == box.size() ? 0 : problem_->slack();
  }

  const CutProblem* problem_;
  std::vector<Entry> entries_;
  std::size_t next_ = 0;
};

} // namespace sortd::inline v1
