// Many earlier boxes of one depth, each with one bound. In a deep search, most new boxes hold
// nearly all the points of some box that was beyond the limit, and so are beyond it too.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>

#include "sortd/cuts/boxes/box.hpp"

namespace sortd::inline v1 {

class PastBoxes {
public:
  explicit PastBoxes(const CutProblem& problem)
      : problem_(&problem), words_(problem.points->words()),
        capacity_(std::clamp<std::size_t>(most_words / words_, 8, 1024)), points_(problem.monitor),
        hulls_(problem.monitor), bounds_(problem.monitor) {}

  void remember(const Box& box) {
    const std::size_t place = remembered_ % capacity_;
    points_.resize(std::max(points_.size(), (place + 1) * words_));
    hulls_.resize(std::max(hulls_.size(), (place + 1) * box.hull().size()));
    bounds_.resize(std::max(bounds_.size(), place + 1));
    std::ranges::copy(box.points(), &points_[place * words_]);
    std::ranges::copy(box.hull(), std::span(hulls_).subspan(place * box.hull().size()).begin());
    bounds_[place] = box.least_bound();
    ++remembered_;
  }

  /// Raises the bounds of a box beyond the limit, if some earlier box proves that. The latest boxes
  /// are the likeliest.
  void recall(Box& box, Cost limit, Pacer& pacer) const {
    pacer.spend(bounds_.size() * (4 + (words_ / 8)));
    run_kernel(problem_->kernel, [&](auto) SORTD_INLINE {
      for (std::size_t age = 0, place = remembered_ % capacity_; age < bounds_.size(); ++age) {
        place = (place == 0 ? bounds_.size() : place) - 1;
        const Bits theirs = Bits(points_).subspan(place * words_, words_);
        if (!is_near(theirs, box.points(), bounds_[place] - limit) ||
            !box.is_within(Bits(hulls_).subspan(place * box.hull().size(), box.hull().size()))) {
          continue;
        }
        if (const Cost bound = lowered(bounds_[place], fall(theirs, box.points())); bound > limit) {
          box.raise_bounds(bound);
          return;
        }
      }
    });
  }

private:
  static constexpr std::size_t most_words = 1U << 18U;

  /// Whether a bound is likely to fall by less than `room`, going by the number of points lacking.
  [[nodiscard]] SORTD_INLINE bool is_near(Bits theirs, Bits ours, Cost room) const {
    for (std::size_t w = 0; w < words_ && room > 0; ++w) {
      room -= problem_->typical_fall() * std::popcount(theirs[w] & ~ours[w]);
    }
    return room > 0;
  }

  [[nodiscard]] Cost fall(Bits theirs, Bits ours) const {
    const auto swings = problem_->laws.swings;
    Loss swing = 0;
    bool lacks_any = false;
    for (std::size_t w = 0; w < words_; ++w) {
      for_each_bit(theirs[w] & ~ours[w], w * word_bits, [&](std::size_t point) {
        lacks_any = true;
        swing += swings.empty() ? 0 : swings[point];
      });
    }
    return lacks_any ? problem_->fall(swing) : problem_->slack();
  }

  const CutProblem* problem_;
  std::size_t words_;
  std::size_t capacity_;
  Vector<Word> points_;
  Vector<Word> hulls_;
  Vector<Cost> bounds_;
  std::size_t remembered_ = 0;
};

} // namespace sortd::inline v1
