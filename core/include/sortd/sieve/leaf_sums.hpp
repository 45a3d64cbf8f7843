// The totals of a leaf with each label that it may take.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <stdexcept>
#include <vector>

#include "sortd/sieve/sieve_rules.hpp"
#include "sortd/support/row_groups.hpp"

namespace sortd::inline v1 {

/// A leaf's group is twice its label, plus 1 if that is not its best.
constexpr GroupId leaf_group(std::size_t label, bool is_marked) {
  return leaf_bit | static_cast<GroupId>((2 * label) + (is_marked ? 1 : 0));
}
constexpr bool have_one_label(GroupId a, GroupId b) { return a / 2 == b / 2; }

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

/// One leaf's choices of label.
class LeafChoices {
public:
  LeafChoices(const SieveRules& rules, Cost search_penalty)
      : rules_(&rules), search_penalty_(search_penalty), totals_(rules.labels * rules.channels) {}

  /// A leaf group for every label if the rules allow any, and else only for the first best label.
  std::vector<GroupId> groups;
  /// The second label that is best, if any. A leaf takes it only to differ from its sibling.
  GroupId tied = no_group;

  [[nodiscard]] const std::int64_t* totals(GroupId group) const {
    return &totals_[((group & ~leaf_bit) / 2) * rules_->channels];
  }

  void take(const LeafSums::Sums& sums) {
    const std::size_t labels = rules_->labels;
    const std::size_t channels = rules_->channels;
    const Cost least = std::ranges::min(std::span(sums).subspan(labels, labels));
    groups.clear();
    tied = no_group;
    for (std::size_t label = 0; label < labels; ++label) {
      std::int64_t* own = &totals_[label * channels];
      own[channel::search_cost] = sums[label] + search_penalty_;
      own[channel::leaves] = 1;
      own[channel::cost] = sums[labels + label] + rules_->penalty;
      const bool is_best = sums[labels + label] == least;
      if (rules_->takes_any_label || (is_best && groups.empty())) {
        groups.push_back(leaf_group(label, !is_best));
      } else if (is_best && tied == no_group) {
        tied = leaf_group(label, false);
      }
    }
    for (std::size_t i = 0; 2 * i < rules_->places.size(); ++i) {
      const auto label = static_cast<std::size_t>(rules_->places[2 * i]);
      totals_[(label * channels) + static_cast<std::size_t>(rules_->places[(2 * i) + 1])] =
          sums[(2 * labels) + i];
    }
  }

private:
  const SieveRules* rules_;
  Cost search_penalty_;
  std::vector<std::int64_t> totals_;
};

} // namespace sortd::inline v1
