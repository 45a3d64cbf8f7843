// Leaves with each label that they may take, and the totals that each gives them.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <stdexcept>
#include <vector>

#include "sortd/sieve/leaf_supply.hpp"
#include "sortd/sieve/sieve_rules.hpp"
#include "sortd/support/row_groups.hpp"

namespace sortd::inline v1 {

/// The sums of the rules' columns over sets of points.
class LeafSums {
public:
  using Sums = std::vector<std::int64_t>;

  LeafSums(const SieveRules& rules, const RowGroups& points, Monitor& monitor)
      : width_(rules.columns()), by_point_(points.size() * width_, &monitor) {
    if (rules.cells.size() != points.row_count() * width_) {
      throw std::invalid_argument("the sieve's rules are for another table");
    }
    Pacer pacer(monitor);
    for (std::size_t point = 0; point < points.size(); ++point) {
      std::int64_t* own = &by_point_[point * width_];
      for (const Row row : points.rows(point)) {
        pacer.spend(width_);
        std::transform(own, own + width_, &rules.cells[row * width_], own, std::plus{});
      }
      const std::int64_t floor = *std::min_element(own, own + rules.labels);
      std::for_each_n(own, rules.labels, [&](std::int64_t& cost) { cost -= floor; });
    }
  }

  /// Sums the points on one side of a test. Returns the work that it took.
  std::size_t sum(Bits points, Bits test, bool side, Sums& sums) const {
    sums.assign(width_, 0);
    std::size_t count = 0;
    // A few columns at a time stay in registers.
    std::size_t first = 0;
    for (; first + 8 <= width_; first += 8) {
      count += add<8>(points, test, side, first, sums);
    }
    for (; first + 4 <= width_; first += 4) {
      count += add<4>(points, test, side, first, sums);
    }
    for (; first < width_; first += 2) {
      count += first + 2 <= width_ ? add<2>(points, test, side, first, sums)
                                   : add<1>(points, test, side, first, sums);
    }
    return count + points.size();
  }

private:
  template <std::size_t Columns>
  std::size_t add(Bits points, Bits test, bool side, std::size_t first, Sums& sums) const {
    std::array<std::int64_t, Columns> own{};
    const std::int64_t* cells = by_point_.data() + first;
    const Word flip = side ? 0 : ~Word{0};
    std::size_t count = 0;
    for (std::size_t w = 0; w < points.size(); ++w) {
      for_each_bit(points[w] & (test[w] ^ flip), w * word_bits, [&](std::size_t point) {
        ++count;
#pragma GCC unroll 8
        for (std::size_t i = 0; i < Columns; ++i) {
          own[i] += cells[(point * width_) + i];
        }
      });
    }
    std::ranges::copy(own, &sums[first]);
    return count;
  }

  std::size_t width_;
  Vector<std::int64_t> by_point_;
};

/// A leaf's group is twice its label, plus 1 if that is not its best.
class LabelledLeaves final : public LeafSupply {
public:
  /// `pricing` is the engine's.
  LabelledLeaves(const SieveRules& rules, const RowGroups& points, const Pricing& pricing,
                 Monitor& monitor)
      : rules_(&rules), search_penalty_(pricing.penalty), pacer_(monitor),
        sums_(rules, points, monitor) {}

  LeafChoices& enter(Bits points, const SolutionGroup& /*own*/) override {
    sum(points, points, true, all_);
    take(whole_, all_);
    return whole_;
  }

  Sides& split(Bits points, Bits test, const std::array<SolutionGroup, 2>& /*own*/) override {
    const std::size_t smaller = smaller_side(points, test) ? 1 : 0;
    sum(points, test, smaller == 1, part_);
    take(sides_[smaller], part_);
    std::ranges::transform(all_, part_, part_.begin(), std::minus{});
    take(sides_[1 - smaller], part_);
    return sides_;
  }

  [[nodiscard]] double label(GroupId leaf) const override { return (leaf & ~leaf_bit) >> 1U; }
  [[nodiscard]] bool is_marked(GroupId leaf) const override { return (leaf & 1U) != 0; }

private:
  void sum(Bits points, Bits test, bool side, LeafSums::Sums& sums) {
    const std::size_t spent = 16 + sums_.sum(points, test, side, sums);
    pacer_.spend(spent);
    work += spent / 2;
  }

  /// Every label is a choice if the rules allow any, and else only the first best one.
  void take(LeafChoices& leaf, const LeafSums::Sums& sums) const {
    const std::size_t labels = rules_->labels;
    const std::size_t width = rules_->width();
    const Cost least = std::ranges::min(std::span(sums).subspan(labels, labels));
    leaf.totals.resize(labels * width);
    leaf.choices.clear();
    leaf.tied.reset();
    for (std::size_t label = 0; label < labels; ++label) {
      std::int64_t* own = &leaf.totals[label * width];
      own[channel::search_cost] = sums[label] + search_penalty_;
      own[channel::leaves] = 1;
      own[channel::cost] = sums[labels + label] + rules_->penalty;
      const bool is_best = sums[labels + label] == least;
      const GroupId group = leaf_bit | static_cast<GroupId>((2 * label) + (is_best ? 0 : 1));
      if (rules_->takes_any_label || (is_best && leaf.choices.empty())) {
        leaf.choices.push_back({group, own});
      } else if (is_best && !leaf.tied) {
        leaf.tied = {group, own};
      }
    }
    for (std::size_t i = 0; 2 * i < rules_->places.size(); ++i) {
      const auto label = static_cast<std::size_t>(rules_->places[2 * i]);
      leaf.totals[(label * width) + static_cast<std::size_t>(rules_->places[(2 * i) + 1])] =
          sums[(2 * labels) + i];
    }
  }

  const SieveRules* rules_;
  Cost search_penalty_;
  Pacer pacer_;
  LeafSums sums_;
  /// The sums of the current points, and those of one side.
  LeafSums::Sums all_;
  LeafSums::Sums part_;
  LeafChoices whole_;
  Sides sides_;
};

} // namespace sortd::inline v1
