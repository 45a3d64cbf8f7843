// The rows of a table, merged where no test can tell them apart.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <numeric>
#include <span>
#include <string_view>
#include <vector>

#include "sortd/cost.hpp"
#include "sortd/support/bits.hpp"
#include "sortd/support/monitor.hpp"

namespace sortd::inline v1 {

/// A borrowed row-major table of bytes that are 0 or 1.
struct BinaryTable {
  const std::uint8_t* cells = nullptr;
  std::size_t rows = 0;
  std::size_t features = 0;

  [[nodiscard]] std::span<const std::uint8_t> row(std::size_t index) const {
    return {cells + (index * features), features};
  }
};

/// One side of a test: where the feature is false (left), or where it is true (right).
struct Literal {
  Feature feature = 0;
  bool side = false;
};

/// A point is all the rows with the same bytes. Subproblems are sets of points.
class RowGroups {
public:
  RowGroups(const BinaryTable& table, Monitor& monitor) : first_(&monitor), rows_(&monitor) {
    Pacer pacer(monitor);
    group_rows(table, monitor, pacer);
    all_ = full_set(size());
    hasher_ = SetHasher(words());
  }

  [[nodiscard]] std::size_t size() const { return first_.size() - 1; }
  [[nodiscard]] std::size_t row_count() const { return rows_.size(); }
  [[nodiscard]] std::size_t words() const { return all_.size(); }
  [[nodiscard]] Bits all() const { return all_; }
  [[nodiscard]] Key key(Bits a, Bits b) const { return hasher_(a, b); }

  [[nodiscard]] std::span<const Row> rows(std::size_t point) const {
    return std::span(rows_).subspan(first_[point], first_[point + 1] - first_[point]);
  }

  /// Whether some points have at least so many rows.
  [[nodiscard]] bool has_rows(Bits points, std::int64_t wanted) const {
    std::int64_t found = 0;
    for (std::size_t w = 0; w < points.size() && found < wanted; ++w) {
      for_each_bit(points[w], w * word_bits,
                   [&](std::size_t point) { found += std::ssize(rows(point)); });
    }
    return found >= wanted;
  }

private:
  static Word hash(std::span<const std::uint8_t> row) {
    // NOLINTNEXTLINE(*-reinterpret-cast): bytes may always be read as chars.
    return std::hash<std::string_view>{}({reinterpret_cast<const char*>(row.data()), row.size()});
  }

  void group_rows(const BinaryTable& table, Monitor& monitor, Pacer& pacer) {
    constexpr Row vacant = ~Row{0};
    Vector<Row> slots(std::bit_ceil(2 * table.rows), vacant, &monitor);
    Vector<Row> point_of(table.rows, &monitor);
    first_.assign(1, 0);
    for (Row row = 0; row < table.rows; ++row) {
      pacer.spend(16 + (table.features / 8));
      std::size_t at = hash(table.row(row)) & (slots.size() - 1);
      while (slots[at] != vacant && !std::ranges::equal(table.row(slots[at]), table.row(row))) {
        at = (at + 1) & (slots.size() - 1);
      }
      if (slots[at] == vacant) {
        slots[at] = row;
        point_of[row] = static_cast<Row>(size());
        first_.push_back(0);
      }
      point_of[row] = point_of[slots[at]];
      ++first_[point_of[row]];
    }
    // Each point's end, which the filling below walks back to its start.
    std::partial_sum(first_.begin(), first_.end(), first_.begin());
    rows_.resize(table.rows);
    for (auto row = static_cast<Row>(table.rows); row-- > 0;) {
      pacer.spend(2);
      rows_[--first_[point_of[row]]] = row;
    }
  }

  Vector<Row> first_;
  Vector<Row> rows_;
  std::vector<Word> all_;
  SetHasher hasher_;
};

} // namespace sortd::inline v1
