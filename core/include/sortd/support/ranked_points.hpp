// The points of a table of ordered columns, sorted by each. Memory follows rows times columns.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <stdexcept>
#include <vector>

#include "sortd/support/order.hpp"
#include "sortd/support/row_groups.hpp"

namespace sortd::inline v1 {

using Rank = std::uint32_t;

/// A borrowed row-major table that has each value's place among its column's distinct values.
///
/// Its features are the tests `rank <= r`, for every rank but the last, numbered a column after
/// the other. A missing value has the rank after the last, and so fails them all.
struct RankTable {
  const Rank* ranks = nullptr;
  std::size_t rows = 0;
  /// By column, the number of distinct values.
  std::span<const Rank> values;
};

/// A threshold gap: the space between two neighbouring values of a node's rows. The table's
/// features from `first` to `last` lie in that space, and so all part those rows alike.
struct Gap {
  Feature first;
  Feature last;
};

class RankedPoints : public RowGroups {
public:
  RankedPoints(const RankTable& table, Monitor& monitor)
      : RowGroups(as_bytes(table), monitor), values_(table.values.begin(), table.values.end()),
        first_features_(1, 0), step_(ceil_div(size(), prefixes_per_column)), ranks_(&monitor),
        items_(&monitor), prefixes_(&monitor) {
    Pacer pacer(monitor);
    for (const Rank count : values_) {
      if (count == 0 || std::size_t{first_features_.back()} + count >= Order::new_value) {
        throw std::invalid_argument("a column has no value, or the table has too many");
      }
      first_features_.push_back(first_features_.back() + count - 1);
    }
    ranks_.reserve(columns() * size());
    items_.reserve(columns() * size());
    prefixes_.reserve(columns() * (prefixes_per_column + 1) * words());
    for (std::size_t column = 0; column < columns(); ++column) {
      pacer.spend(8 * size());
      add_ranks(table, column);
      add_order(column, monitor);
      add_prefixes(column);
    }
  }

  [[nodiscard]] std::size_t columns() const { return values_.size(); }
  [[nodiscard]] std::size_t features() const { return first_features_.back(); }
  [[nodiscard]] std::size_t cuts_of(std::size_t column) const { return values_[column] - 1; }
  [[nodiscard]] Order order(std::size_t column) const { return orders_[column]; }
  [[nodiscard]] Rank rank(std::size_t column, Point point) const {
    return ranks_[(column * size()) + point];
  }
  [[nodiscard]] bool is_missing(std::size_t column, Point point) const {
    return rank(column, point) == values_[column];
  }

  /// The strictest test on a column that a point passes.
  [[nodiscard]] Feature feature_at(std::size_t column, Point point) const {
    return first_features_[column] + rank(column, point);
  }
  [[nodiscard]] std::size_t column_of(Feature feature) const {
    const auto next = std::ranges::upper_bound(first_features_, feature);
    return static_cast<std::size_t>(next - first_features_.begin()) - 1;
  }
  /// How many points of `order` pass a test. They must be sorted by the test's column.
  [[nodiscard]] std::size_t position_of(Feature feature, const Order& order) const {
    const std::size_t column = column_of(feature);
    return order.count_while([&](Point point) { return feature_at(column, point) <= feature; });
  }

  /// Writes the points on which a feature is true.
  void passing(Feature feature, std::span<Word> out) const {
    const std::size_t column = column_of(feature);
    up_to(column, feature - first_features_[column], out);
  }

  /// Writes the points that have at most this rank.
  void up_to(std::size_t column, Rank last, std::span<Word> out) const {
    const Order sorted = order(column);
    const std::size_t end =
        sorted.count_while([&](Point point) { return rank(column, point) <= last; });
    const std::size_t prefix = end / step_;
    std::copy_n(&prefixes_[((column * (prefixes_per_column + 1)) + prefix) * words()], words(),
                out.data());
    for (std::size_t position = prefix * step_; position < end; ++position) {
      set_bit(out, sorted[position]);
    }
  }

private:
  static constexpr std::size_t prefixes_per_column = 32;

  static BinaryTable as_bytes(const RankTable& table) {
    // NOLINTNEXTLINE(*-reinterpret-cast): anything may be read as bytes.
    const auto* bytes = reinterpret_cast<const std::uint8_t*>(table.ranks);
    return {bytes, table.rows, table.values.size_bytes()};
  }

  void add_ranks(const RankTable& table, std::size_t column) {
    for (std::size_t point = 0; point < size(); ++point) {
      ranks_.push_back(table.ranks[(rows(point).front() * columns()) + column]);
      if (ranks_.back() > values_[column]) {
        throw std::invalid_argument("a rank is out of range");
      }
    }
  }

  void add_order(std::size_t column, Monitor& monitor) {
    Vector<std::uint32_t> starts(std::size_t{values_[column]} + 2, &monitor);
    for (Point point = 0; point < size(); ++point) {
      ++starts[rank(column, point) + 1];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    items_.resize(items_.size() + size());
    const auto items = std::span(items_).last(size());
    // In one loop, each read that misses the cache would wait for the write before it.
    Vector<std::uint32_t> places(size(), &monitor);
    for (Point point = 0; point < size(); ++point) {
      places[point] = starts[rank(column, point)]++;
    }
    for (Point point = 0; point < size(); ++point) {
      items[places[point]] = point;
    }
    // Placing the points has advanced each value's start to where the next value starts.
    for (const std::uint32_t start : starts) {
      if (start < size()) {
        items[start] |= Order::new_value;
      }
    }
    orders_.push_back(Order::of(items));
  }

  void add_prefixes(std::size_t column) {
    std::vector<Word> before(words());
    for (std::size_t prefix = 0; prefix <= prefixes_per_column; ++prefix) {
      prefixes_.insert(prefixes_.end(), before.begin(), before.end());
      for (std::size_t at = prefix * step_; at < std::min((prefix + 1) * step_, size()); ++at) {
        set_bit(before, order(column)[at]);
      }
    }
  }

  std::vector<Rank> values_;
  std::vector<Feature> first_features_;
  std::size_t step_;
  Vector<Rank> ranks_;
  Vector<std::uint32_t> items_;
  std::vector<Order> orders_;
  /// For each column, the sets of its first 0, `step_`, 2 `step_`, ... points.
  Vector<Word> prefixes_;
};

} // namespace sortd::inline v1
