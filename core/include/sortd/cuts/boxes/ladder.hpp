// A ladder: the bounds that are known for the cuts of one column in one subproblem.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "sortd/cuts/boxes/cut_problem.hpp"
#include "sortd/support/first_where.hpp"

namespace sortd::inline v1 {

/// A lower bound on the trees that have these sides and more than two leaves.
inline Cost branch_of(const SideBound& a, const SideBound& b) {
  return std::min(a.split + b.best(), a.leaf + b.split);
}

/// The positions from one to another. It is empty if `last` is the lower.
struct Span {
  std::size_t first;
  std::size_t last;
};

/// A cut whose sides have bounds of their own.
struct Probe {
  /// The probe's index among the column's cuts, and its position in the order of the points.
  std::uint32_t cut = 0;
  std::uint32_t position = 0;
  /// Where the ladder keeps this probe's column bounds.
  std::uint32_t slot = 0;
  /// Whether more work would not raise `branch`.
  bool is_solved = false;
  /// With large leaves, whether the same holds for the bounds in `reaching`.
  bool has_reached = false;
  std::array<SideBound, 2> sides;
  /// With large leaves, the bounds on each side's splits that also hold as that side grows, up to
  /// the next probe.
  std::array<Cost, 2> reaching{};
  /// The grid's lower bound, or 0, on the `branch` of each cut between this probe and the next.
  Cost bound_to_next = 0;

  [[nodiscard]] Cost branch() const { return branch_of(sides[low], sides[high]); }

  /// Takes the better bounds of another probe on the same cut.
  void raise(const Probe& other) {
    for (const std::size_t side : {low, high}) {
      sides[side].raise(other.sides[side]);
      reaching[side] = std::max(reaching[side], other.reaching[side]);
    }
  }
};

/// A run of cuts between `probe` and the next probe that may have a tree within the limit.
struct Opening {
  std::uint32_t probe;
  std::uint32_t first;
  std::uint32_t last;

  [[nodiscard]] std::size_t width() const { return last - first + 1; }
};

/// The probes of a column, from the cut with nothing below it to the one with nothing above.
///
/// Two neighbours bound all the cuts between them. A side costs no less than a part of it, and no
/// less than a larger side minus the swing of the points that it lacks.
///
/// Each side also has a bound for each root column, as a `Box` has. These carry over in the same
/// way, so a new probe can skip the columns that were far from the best at both its neighbours.
///
/// If the leaves are large, a side may cost less than a part of it, in which more leaves are too
/// small. Only the bounds that allow for that carry over to a larger side: `Probe::reaching`, and
/// those by column.
class Ladder {
public:
  explicit Ladder(const CutProblem& problem)
      : problem_(&problem), cuts_(problem.monitor), swings_(problem.monitor),
        probes_(problem.monitor), column_bounds_(problem.monitor) {}

  [[nodiscard]] std::span<Probe> probes() { return probes_; }
  [[nodiscard]] bool is_started() const { return !probes_.empty(); }
  void clear() {
    probes_.clear();
    is_sized_ = false;
  }
  /// For a caller that solves the cuts itself, and never opens the ladder.
  void append(const Probe& probe) { probes_.push_back(probe); }

  [[nodiscard]] std::span<Cost> column_bounds(const Probe& probe, std::size_t side) {
    return std::span(column_bounds_)
        .subspan(((2 * std::size_t{probe.slot}) + side) * width_, width_);
  }

  /// Readies the ladder for new probes. `whole` and `column_bounds` are for a side with all points.
  /// If the bounds heed the leaves' size, `covered` has the positions that leave enough rows.
  void open(const Order& order, std::optional<Span> covered, const SideBound& whole,
            std::span<const Cost> column_bounds, bool skips_dominated) {
    skips_dominated_ = skips_dominated;
    if (!is_started() || !is_open_) {
      measure(order);
      cover(covered);
      width_ = column_bounds.size();
      const Cost penalty = problem_->penalty();
      const std::array empty{SideBound{penalty, 2 * penalty}, SideBound{penalty, 2 * penalty}};
      const auto last = static_cast<std::uint32_t>(cuts_.size() - 1);
      column_bounds_.assign(std::max<std::size_t>(probes_.size(), 2) * 2 * width_, 2 * penalty);
      if (!is_started()) {
        probes_ = {{.sides = empty},
                   {.cut = last, .position = cuts_.back(), .slot = 1, .sides = empty}};
      }
      is_open_ = true;
    }
    for (const std::size_t side : {low, high}) {
      Probe& end = side == low ? *std::ranges::max_element(probes_, {}, &Probe::cut) : probes_[0];
      end.sides[side] = {whole.leaf, std::max(end.sides[side].split, whole.split)};
      std::ranges::copy(column_bounds, this->column_bounds(end, side).begin());
    }
  }

  /// Frees all but the probes.
  void close() {
    is_open_ = false;
    cuts_ = Vector<std::uint32_t>(problem_->monitor);
    swings_ = Vector<Loss>(problem_->monitor);
    column_bounds_ = Vector<Cost>(problem_->monitor);
  }

  /// Sorts the probes, and visits the openings between them. Returns a lower bound on all other
  /// cuts, except for the probes that are within the limit.
  template <class Visit> Cost find_openings(Cost limit, const Visit& visit) {
    std::ranges::sort(probes_, {}, &Probe::cut);
    share_bounds();
    Cost beyond = unbounded;
    for (std::uint32_t i = 0; i + 1 < probes_.size(); ++i) {
      if (const Cost own = branch(probes_[i]); i > 0 && own > limit) {
        beyond = std::min(beyond, own);
      }
      if (const auto [first, end] = between(i); first >= end) {
        continue;
      }
      if (probes_[i].bound_to_next > limit) {
        beyond = std::min(beyond, probes_[i].bound_to_next);
      } else {
        Opening opening{i, probes_[i + 1].cut, probes_[i].cut};
        beyond = std::min(beyond, widen(opening, limit));
        if (opening.first <= opening.last) {
          visit(opening);
        }
      }
    }
    return beyond;
  }

  /// Adds a probe in an opening, with the bounds that its neighbours imply. Returns its index,
  /// which is valid until the next `find_openings`.
  std::uint32_t add(const Opening& opening, std::uint32_t cut) {
    const auto place = static_cast<std::uint32_t>(probes_.size());
    column_bounds_.resize((std::size_t{place} + 1) * 2 * width_);
    Probe probe{.cut = cut,
                .position = cuts_[cut],
                .slot = place,
                .sides = {},
                .bound_to_next = probes_[opening.probe].bound_to_next};
    for (const std::size_t side : {low, high}) {
      const Probe& smaller = probes_[opening.probe + side];
      const Probe& larger = probes_[opening.probe + 1 - side];
      const Cost slack = problem_->slack();
      const Cost lost = fall(std::min(cut, larger.cut), std::max(cut, larger.cut));
      const auto carried = [&](Cost a, Cost b, Cost leaves) {
        return std::max({lowered(a, slack), lowered(b, lost), leaves * problem_->penalty()});
      };
      probe.reaching[side] = carried(growing(smaller, side).split, larger.sides[side].split, 2);
      probe.sides[side] = {carried(smaller.sides[side].leaf, larger.sides[side].leaf, 1),
                           probe.reaching[side]};
      std::ranges::transform(column_bounds(smaller, side), column_bounds(larger, side),
                             column_bounds(probe, side).begin(),
                             [&](Cost a, Cost b) { return carried(a, b, 2); });
    }
    probes_.push_back(probe);
    return place;
  }

  /// Adds a probe before the first call of `find_openings`. The cuts after the probe get no bound.
  Probe& add_at(std::size_t position) {
    const auto cut = std::ranges::lower_bound(cuts_, position) - cuts_.begin();
    Probe& probe = probes_[add({}, static_cast<std::uint32_t>(cut))];
    probe.bound_to_next = 0;
    return probe;
  }

  /// Raises the bounds of the cut at a position, before the first call of `find_openings`.
  void learn(std::size_t position, const Probe& known) {
    if (!std::ranges::binary_search(cuts_, position)) {
      return;
    }
    Probe* before = probes_.data();
    for (Probe& probe : probes_) {
      before = before->position < probe.position && probe.position <= position ? &probe : before;
    }
    const Cost bound_to_next = before->bound_to_next;
    Probe& probe = before->position == position ? *before : add_at(position);
    probe.bound_to_next = bound_to_next;
    probe.raise(known);
  }

  /// The bounds on one side of a probe that hold up to the next probe.
  [[nodiscard]] SideBound growing(const Probe& probe, std::size_t side) const {
    return is_sized_ ? SideBound{probe.sides[side].leaf, probe.reaching[side]} : probe.sides[side];
  }

  /// The positions whose sides have to be covered by those bounds, for a probe at a cut between two
  /// others: the last for the low side, and the first for the high side.
  [[nodiscard]] std::array<std::uint32_t, 2> reach(std::uint32_t before, std::uint32_t cut,
                                                   std::uint32_t after) const {
    if (!is_sized_) {
      return {cuts_[cut], cuts_[cut]};
    }
    return {cuts_[std::min(after, covered_end_) - 1], cuts_[std::max(before + 1, covered_first_)]};
  }

  /// A tree is dominated if one side costs its points' swing or more: the other side's subtree
  /// alone is then as good, with fewer leaves. Gives that cost, or one above all if nothing is
  /// skipped. If the other side is a leaf, it takes a penalty more for a stump to be as good.
  [[nodiscard]] Cost dominated_from(std::uint32_t cut, std::size_t side, bool other_is_leaf) const {
    if (!skips_dominated_) {
      return unbounded;
    }
    const auto last = static_cast<std::uint32_t>(cuts_.size() - 1);
    return (side == low ? fall(0, cut) : fall(cut, last)) +
           (other_is_leaf ? problem_->penalty() : 0);
  }

  /// `Probe::branch` of the trees that are not skipped.
  [[nodiscard]] Cost branch(const Probe& probe) const {
    if (is_sized_ && (probe.cut < covered_first_ || probe.cut >= covered_end_)) {
      return unbounded;
    }
    if (!skips_dominated_) {
      return probe.branch();
    }
    const auto shape = [&](bool low_is_leaf, bool high_is_leaf) {
      const Cost below = low_is_leaf ? probe.sides[low].leaf : probe.sides[low].split;
      const Cost above = high_is_leaf ? probe.sides[high].leaf : probe.sides[high].split;
      const bool is_skipped = below >= dominated_from(probe.cut, low, high_is_leaf) ||
                              above >= dominated_from(probe.cut, high, low_is_leaf);
      return is_skipped ? unbounded : below + above;
    };
    return std::min({shape(false, false), shape(true, false), shape(false, true)});
  }

  /// How far a bound falls without the points between two cuts.
  [[nodiscard]] Cost fall(std::uint32_t from, std::uint32_t to) const {
    return swings_.empty() ? limitless : problem_->fall(swings_[cuts_[to]] - swings_[cuts_[from]]);
  }
  [[nodiscard]] std::size_t points_in(const Opening& opening) const {
    return cuts_[opening.last] - cuts_[opening.first];
  }

private:
  void measure(const Order& order) {
    order.find_cuts(cuts_);
    if (const auto swings = problem_->laws.swings; !swings.empty()) {
      swings_.resize(order.size() + 1);
      Loss total = 0;
      for (std::size_t at = 0; at < order.size(); ++at) {
        swings_[at + 1] = total += swings[order[at]];
      }
    }
  }

  void cover(std::optional<Span> positions) {
    is_sized_ = positions.has_value();
    const Span own = positions.value_or(Span{1, cuts_.back() - 1});
    covered_first_ =
        static_cast<std::uint32_t>(std::ranges::lower_bound(cuts_, own.first) - cuts_.begin());
    covered_end_ =
        static_cast<std::uint32_t>(std::ranges::upper_bound(cuts_, own.last) - cuts_.begin());
  }

  /// The covered cuts between a probe and the next: the first, and the one after the last.
  [[nodiscard]] std::array<std::uint32_t, 2> between(std::uint32_t probe) const {
    return {std::max(probes_[probe].cut + 1, covered_first_),
            std::min(probes_[probe + 1].cut, covered_end_)};
  }

  /// Passes bounds between neighbours, as a probe that stopped at its limit may have weaker ones.
  void share_bounds() {
    const auto raise = [&](Probe& probe, std::size_t side, const Probe& other, Cost lost) {
      const Cost bound = lowered(other.sides[side].split, lost);
      probe.sides[side].split = std::max(probe.sides[side].split, bound);
      probe.reaching[side] = std::max(probe.reaching[side], bound);
    };
    const Cost on_growing = is_sized_ ? limitless : problem_->slack();
    for (std::size_t i = 1; i < probes_.size(); ++i) {
      raise(probes_[i], low, probes_[i - 1], on_growing);
      raise(probes_[i], high, probes_[i - 1], fall(probes_[i - 1].cut, probes_[i].cut));
    }
    for (std::size_t i = probes_.size() - 1; i-- > 0;) {
      raise(probes_[i], high, probes_[i + 1], on_growing);
      raise(probes_[i], low, probes_[i + 1], fall(probes_[i].cut, probes_[i + 1].cut));
    }
  }

  /// Widens an empty opening to the cuts that may be within the limit. Returns a lower bound on the
  /// others.
  Cost widen(Opening& opening, Cost limit) const {
    const Probe& a = probes_[opening.probe];
    const Probe& b = probes_[opening.probe + 1];
    const Cost across = fall(a.cut, b.cut);
    const Cost slack = problem_->slack();
    const std::array<std::uint32_t, 2> cuts = between(opening.probe);
    Cost beyond = unbounded;
    using Member = Cost SideBound::*;
    const auto consider = [&](Member below, Member above, Cost leaves) {
      const Cost least_low = lowered(growing(a, low).*below, slack);
      const Cost least_high = lowered(growing(b, high).*above, slack);
      const Cost from_a = least_low + a.sides[high].*above;
      const Cost from_b = least_high + b.sides[low].*below;
      const Cost least = std::max({least_low + least_high, leaves * problem_->penalty(),
                                   lowered(b.sides[low].*below + a.sides[high].*above,
                                           std::min(across + slack, limitless))});
      beyond = std::min(beyond, std::max(least, limit + 1));
      if (least > limit) {
        return;
      }
      const std::uint32_t first = first_where(cuts[0], cuts[1], [&](std::uint32_t cut) {
        return lowered(from_a, fall(a.cut, cut)) <= limit &&
               least_low < dominated_from(cut, low, above == &SideBound::leaf);
      });
      const std::uint32_t end = first_where(first, cuts[1], [&](std::uint32_t cut) {
        return lowered(from_b, fall(cut, b.cut)) > limit ||
               least_high >= dominated_from(cut, high, below == &SideBound::leaf);
      });
      if (first < end) {
        opening.first = std::min(opening.first, first);
        opening.last = std::max(opening.last, end - 1);
      }
    };
    consider(&SideBound::split, &SideBound::split, 4);
    consider(&SideBound::leaf, &SideBound::split, 3);
    consider(&SideBound::split, &SideBound::leaf, 3);
    return beyond;
  }

  const CutProblem* problem_;
  Vector<std::uint32_t> cuts_;
  /// By position, the swing of the points before it.
  Vector<Loss> swings_;
  Vector<Probe> probes_;
  Vector<Cost> column_bounds_;
  std::size_t width_ = 0;
  /// The cuts that leave enough rows on both sides.
  std::uint32_t covered_first_ = 0;
  std::uint32_t covered_end_ = 0;
  bool is_sized_ = false;
  bool is_open_ = false;
  bool skips_dominated_ = false;
};

} // namespace sortd::inline v1
