// Finds one band's solutions as windows, so that their number is known before any is made.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <span>
#include <utility>

#include "sortd/listing/solution_group.hpp"

namespace sortd::inline v1 {

/// The costs above `after`, up to and including `until`.
struct Band {
  Cost after = -1;
  Cost until = -1;
};

/// Thrown when a band turns out to hold far more solutions than were wanted.
struct BandTooWide : std::exception {};

/// The trees with one root feature and one group on each side.
struct Solution {
  Cost cost;
  double trees;
  Entry entry;
  std::uint32_t leaves;
};

/// The solutions that pair a group on one side of a root feature with a run of groups on the other.
struct Window {
  const SolutionGroup* fixed;
  const SolutionGroup* run;
  Feature feature;
  std::uint32_t length : 31;
  bool runs_right : 1;
};

class BandCollector {
public:
  using Groups = std::span<const SolutionGroup>;

  BandCollector(Band band, Vector<Window>& windows, Pacer& pacer)
      : band_(band), windows_(&windows), pacer_(&pacer) {
    windows.clear();
  }

  [[nodiscard]] Band band() const { return band_; }
  /// The cost of the best solution.
  [[nodiscard]] Cost least() const { return least_; }
  [[nodiscard]] std::size_t size() const { return size_; }

  /// Visits the solutions in the order in which they were added.
  template <class Visit> void for_each(const Visit& visit) const {
    for (const Window& window : *windows_) {
      pacer_->spend(4 * std::size_t{window.length});
      const SolutionGroup one = *window.fixed;
      const bool runs_right = window.runs_right;
      for (const SolutionGroup& other : Groups(window.run, window.length)) {
        visit(Solution{
            one.cost + other.cost,
            one.trees * other.trees,
            {window.feature, runs_right ? one.id : other.id, runs_right ? other.id : one.id},
            one.leaves + other.leaves});
      }
    }
  }

  /// The least cost up to which the solutions hold so many trees, to within a thousandth of the
  /// band. The band's end if they hold fewer, or if the band is too small to be worth narrowing.
  [[nodiscard]] Cost cost_reaching(double trees) const {
    constexpr std::size_t parts = 1024;
    if (std::isinf(trees) || size_ < 16 * parts) {
      return band_.until;
    }
    const auto shift = std::bit_width(static_cast<Word>(band_.until - least_) / parts);
    std::array<double, parts> found{};
    for_each([&](const Solution& own) {
      found[static_cast<Word>(own.cost - least_) >> shift] += own.trees;
    });
    Cost end = least_ - 1;
    for (std::size_t part = 0; part < parts && trees > 0; ++part) {
      trees -= found[part];
      end += Cost{1} << shift;
    }
    return std::min(end, band_.until);
  }

  /// Returns a lower bound on one helper's trees beyond the band, and resets it for the next.
  Cost take_next() { return std::exchange(next_, unbounded); }
  void note_beyond(Cost cost) { next_ = std::min(next_, cost); }

  /// Adds the pairs of `fixed` and a group of `run` whose total cost lies in the band.
  void add_run(Feature feature, const SolutionGroup& fixed, Groups run, bool runs_right) {
    if (!run.empty()) {
      Groups window = run.last(0);
      slide(feature, fixed, run, window, runs_right);
    }
  }

  /// The part of a Cartesian sum that lies in the band: a window that slides down `right`.
  void add_sums(Feature feature, Groups left, Groups right) {
    Groups window = right.last(0);
    for (auto group = left.begin(); group != left.end() && window.end() != right.begin(); ++group) {
      slide(feature, *group, right, window, true);
    }
  }

private:
  /// Moves `window` down `run` to the groups that are in the band with `fixed`, and adds it.
  void slide(Feature feature, const SolutionGroup& fixed, Groups run, Groups& window,
             bool runs_right) {
    const auto end = first_above(run.begin(), window.end(), band_.until - fixed.cost);
    const Cost listed = band_.after - fixed.cost;
    const auto begin = run.front().cost > listed
                           ? run.begin()
                           : first_above(run.begin(), std::min(window.begin(), end), listed);
    window = {begin, end};
    if (end != run.end()) {
      note_beyond(fixed.cost + end->cost);
    }
    pacer_->spend(4);
    if (!window.empty()) {
      size_ += window.size();
      least_ = std::min(least_, fixed.cost + begin->cost);
      // There are fewer than 2^31 groups.
      windows_->push_back({&fixed, window.data(), feature,
                           static_cast<std::uint32_t>(window.size()) & (leaf_bit - 1), runs_right});
    }
  }

  /// The first group that costs more than `cost`. It is mostly at or just before `end`.
  static Groups::iterator first_above(Groups::iterator begin, Groups::iterator end, Cost cost) {
    for (int tries = 0; tries < 4; ++tries, --end) {
      if (end == begin || (end - 1)->cost <= cost) {
        return end;
      }
    }
    return std::ranges::upper_bound(begin, end, cost, {}, &SolutionGroup::cost);
  }

  Band band_;
  Vector<Window>* windows_;
  std::size_t size_ = 0;
  Cost least_ = unbounded;
  Pacer* pacer_;
  Cost next_ = unbounded;
};

} // namespace sortd::inline v1
