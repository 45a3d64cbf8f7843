// A subproblem over ordered columns: the points within a range of each.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "sortd/cuts/boxes/keeping.hpp"
#include "sortd/cuts/boxes/ladder.hpp"

namespace sortd::inline v1 {

/// The cut at a position in the order of a column.
struct Cut {
  std::size_t column = 0;
  std::size_t position = 0;
};

/// One box is reused for one subproblem after another. It sorts its points by a column only when
/// asked, by filtering its parent's order, so the parent must not change while the box is in use.
///
/// With large leaves a box also has a hull, which holds its points and perhaps more. Its bounds are
/// for the trees whose leaves have enough rows of the hull. So they hold for any box in between.
class Box {
public:
  Box(const CutProblem& problem, int depth)
      : problem_(&problem), table_(problem.points), depth_(depth), points_(table_->words()),
        hull_(problem.has_large_leaves() ? table_->words() : 0), passing_(table_->words()),
        bounds_((depth > 1 ? 2 : 1) * table_->columns()), is_scanned_(table_->columns()),
        is_gridded_(table_->columns()), orders_(table_->columns()) {
    for (std::size_t column = 0; column < columns(); ++column) {
      rooms_.emplace_back(problem.monitor);
      if (depth > 1) {
        ladders_.emplace_back(problem);
      }
    }
  }

  void become_root() {
    std::ranges::copy(table_->all(), points_.begin());
    start(nullptr, table_->size());
  }

  void become(Box& other) {
    std::ranges::copy(other.points_, points_.begin());
    start(&other, other.size_);
    leaf = other.leaf;
    hull_ = other.hull_;
    least_rows_ = other.least_rows_;
  }

  void become_side(Box& parent, const Cut& cut, std::size_t side) {
    table_->up_to(cut.column, table_->rank(cut.column, parent.order(cut.column)[cut.position - 1]),
                  passing_);
    select(parent.points_, passing_, side == low, points_);
    start(&parent, side == low ? cut.position : parent.size_ - cut.position);
  }

  /// Makes the hull of a side hold that side of all its parent's cuts as far as `reach`.
  void reach_to(Box& parent, const Cut& reach, std::size_t side) {
    if (parent.least_rows_ == 1) {
      hull_ = parent.hull_;
      least_rows_ = 1;
      return;
    }
    const Point beyond = parent.order(reach.column)[reach.position - (side == low ? 0 : 1)];
    table_->up_to(reach.column, table_->rank(reach.column, beyond) - (side == low ? 1 : 0),
                  passing_);
    select(parent.hull_, passing_, side == low, hull_);
    for (std::size_t w = 0; w < hull_.size() && least_rows_ > 1; ++w) {
      for_each_bit(hull_[w] & ~points_[w], w * word_bits,
                   [&](std::size_t point) { least_rows_ -= std::ssize(table_->rows(point)); });
    }
    least_rows_ = std::max<std::int64_t>(least_rows_, 1);
  }

  /// `path` calls its argument with each literal.
  template <class Path> void become_end_of(const Path& path) {
    std::ranges::copy(table_->all(), points_.begin());
    path([&](Literal literal) {
      table_->passing(literal.feature, passing_);
      select(points_, passing_, literal.side, points_);
    });
    start_alone();
  }

  void become(Bits points) {
    std::ranges::copy(points, points_.begin());
    start_alone();
  }

  [[nodiscard]] int depth() const { return depth_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t columns() const { return orders_.size(); }
  [[nodiscard]] Bits points() const { return points_; }
  [[nodiscard]] Key key() const { return table_->key(points_, points_); }
  [[nodiscard]] Key key_with_hull() const {
    return hull_.empty() ? key() : key() + ((random_key(0) | 1U) * table_->key(hull_, hull_));
  }
  /// Empty unless the leaves are large.
  [[nodiscard]] Bits hull() const { return hull_; }
  /// The rows of its own that the bounds ask of a leaf. At 1 they allow even an empty leaf.
  [[nodiscard]] std::int64_t least_rows() const { return least_rows_; }

  /// Whether the bounds of a box with that hull cover all the trees that this one's have to.
  [[nodiscard]] bool is_within(Bits hull) const {
    return std::ranges::equal(hull_, hull,
                              [](Word own, Word other) { return (own & ~other) == 0; });
  }

  /// The points sorted by a column. At the root this writes nothing, so threads may share the root.
  Order order(std::size_t column) {
    if (size_ == table_->size()) {
      return table_->order(column);
    }
    if (orders_[column].size() == 0) {
      const Order source = parent_ != nullptr ? parent_->order(column) : table_->order(column);
      if (source.size() == size_) {
        return source;
      }
      rooms_[column].resize(std::max(rooms_[column].size(), size_ + keeping_overrun));
      orders_[column] = keeping(source, points_, rooms_[column].data(), problem_->kernel);
    }
    return orders_[column];
  }

  /// The first feature that makes a cut, which has a value on both sides.
  Feature feature_of(const Cut& cut) {
    return table_->feature_at(cut.column, order(cut.column)[cut.position - 1]);
  }
  /// All the features that make such a cut.
  Gap gap_of(const Cut& cut) {
    return {feature_of(cut), table_->feature_at(cut.column, order(cut.column)[cut.position]) - 1};
  }

  /// False if the minimum leaf size is above 1 and the box has too few rows for so many leaves.
  [[nodiscard]] bool has_rows_for(std::int64_t leaves) const {
    const std::int64_t wanted = leaves * problem_->space.min_leaf_size;
    return problem_->space.min_leaf_size == 1 || std::cmp_greater_equal(size_, wanted) ||
           table_->has_rows(points_, wanted);
  }

  /// Whether the hull rules out all trees of more than two leaves.
  [[nodiscard]] bool is_too_small_to_branch() const {
    return !hull_.empty() && !table_->has_rows(hull_, 3 * problem_->space.min_leaf_size);
  }

  /// The least and the largest position at which a tree may cut a column: each side has enough
  /// rows, and the high one has a value.
  Span allowed(std::size_t column) {
    const Order sorted = order(column);
    auto [first, last] = leaving(problem_->space.min_leaf_size, sorted);
    if (table_->is_missing(column, sorted[size_ - 1])) {
      last = std::min(last, std::max<std::size_t>(sorted.last_value, 1) - 1);
    }
    return {first, last};
  }

  /// The same for the cuts that the bounds have to cover, apart from those with an empty side.
  Span covered(std::size_t column) { return leaving(least_rows_, order(column)); }

  /// Lower bounds by the root's column: on its stumps and then, if the depth allows, on its larger
  /// trees. They also cover trees with empty leaves, which is what lets them carry over.
  std::span<Cost> bounds() { return bounds_; }
  Cost& stump(std::size_t column) { return bounds_[column]; }
  Cost& branch(std::size_t column) { return bounds_[columns() + column]; }
  [[nodiscard]] Cost least_bound() const {
    return bounds_.empty() ? unbounded : std::ranges::min(bounds_);
  }

  /// Given a lower bound on all trees but the lone leaf.
  void raise_bounds(Cost least) {
    for (Cost& bound : bounds_) {
      bound = std::max(bound, least);
    }
  }

  /// Whether more work would not raise the bound on a column's stumps.
  [[nodiscard]] bool is_scanned(std::size_t column) const { return is_scanned_[column] != 0; }
  void set_scanned(std::size_t column) { is_scanned_[column] = 1; }
  /// Whether the search's grid has the trees with their root in a column.
  [[nodiscard]] bool is_gridded(std::size_t column) const { return is_gridded_[column] != 0; }
  void set_gridded(std::size_t column) { is_gridded_[column] = 1; }
  Ladder& ladder(std::size_t column) { return ladders_[column]; }

  /// The cost of the lone leaf, once it is known.
  std::optional<Cost> leaf;

private:
  /// The positions that leave so many rows on both sides.
  [[nodiscard]] Span leaving(std::int64_t wanted, const Order& sorted) const {
    const auto points_for_a_leaf = [&](const auto& point_at) {
      std::size_t count = 0;
      for (std::int64_t rows = 0; rows < wanted && count < size_; ++count) {
        rows += std::ssize(table_->rows(point_at(count)));
      }
      return count;
    };
    return {points_for_a_leaf([&](std::size_t i) { return sorted[i]; }),
            size_ - points_for_a_leaf([&](std::size_t i) { return sorted[size_ - 1 - i]; })};
  }

  void start_alone() {
    std::size_t size = 0;
    for (const Word word : points_) {
      size += static_cast<std::size_t>(std::popcount(word));
    }
    start(nullptr, size);
  }

  void start(Box* parent, std::size_t size) {
    parent_ = parent;
    size_ = size;
    leaf.reset();
    std::copy_n(points_.begin(), hull_.size(), hull_.begin());
    least_rows_ = hull_.empty() ? 1 : problem_->space.min_leaf_size;
    std::ranges::fill(bounds_, 3 * problem_->penalty());
    std::fill_n(bounds_.begin(), columns(), 2 * problem_->penalty());
    std::ranges::fill(is_scanned_, 0);
    std::ranges::fill(is_gridded_, 0);
    std::ranges::fill(orders_, Order{});
    std::ranges::for_each(ladders_, &Ladder::clear);
  }

  const CutProblem* problem_;
  const RankedPoints* table_;
  int depth_;
  Box* parent_ = nullptr;
  std::size_t size_ = 0;
  std::vector<Word> points_;
  std::vector<Word> hull_;
  std::int64_t least_rows_ = 1;
  std::vector<Word> passing_;
  std::vector<Cost> bounds_;
  std::vector<std::uint8_t> is_scanned_;
  std::vector<std::uint8_t> is_gridded_;
  std::vector<Order> orders_;
  std::vector<Vector<std::uint32_t>> rooms_;
  std::vector<Ladder> ladders_;
};

} // namespace sortd::inline v1
