// The rows of a binary table, merged where no test can tell them apart.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <numeric>
#include <span>
#include <string_view>
#include <vector>

#include "sortd/cost.hpp"
#include "sortd/support/bits.hpp"
#include "sortd/support/buffer.hpp"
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

/// One side of a test: left is "false".
struct Literal {
  Feature feature = 0;
  bool side = false;
};

/// A point is all the rows with one pattern of features. Subproblems are sets of points.
class Points {
public:
  Points(const BinaryTable& table, Monitor& monitor)
      : features_(table.features), first_(&monitor), rows_(&monitor), columns_(&monitor) {
    Pacer pacer(monitor);
    group_rows(table, monitor, pacer);
    all_ = full_set(size());
    hasher_ = SetHasher(words());
    store_patterns(table, monitor, pacer);
  }

  [[nodiscard]] std::size_t size() const { return first_.size() - 1; }
  [[nodiscard]] std::size_t row_count() const { return rows_.size(); }
  [[nodiscard]] std::size_t features() const { return features_; }
  /// The number of features, rounded up to whole cache lines of bytes.
  [[nodiscard]] std::size_t padded_features() const {
    return ceil_div(features_, line_bytes) * line_bytes;
  }
  [[nodiscard]] std::size_t words() const { return all_.size(); }
  [[nodiscard]] Bits all() const { return all_; }
  [[nodiscard]] Key key(Bits a, Bits b) const { return hasher_(a, b); }

  [[nodiscard]] std::span<const Row> rows(std::size_t point) const {
    return std::span(rows_).subspan(first_[point], first_[point + 1] - first_[point]);
  }
  /// The points on which a feature is true.
  [[nodiscard]] Bits column(Feature feature) const {
    return std::span(columns_).subspan(feature * words(), words());
  }
  /// A byte per padded feature: all ones where the feature is true.
  [[nodiscard]] const std::int8_t* masks(std::size_t point) const {
    return masks_.data() + (point * padded_features());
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
      pacer.spend(16 + (features_ / 8));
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

  void store_patterns(const BinaryTable& table, Monitor& monitor, Pacer& pacer) {
    columns_.resize(features_ * words());
    masks_ = Buffer<std::int8_t>(size() * padded_features(), &monitor);
    std::vector<Word> block(features_);
    for (std::size_t word = 0; word < words(); ++word) {
      pacer.spend(word_bits * (features_ + 1));
      std::ranges::fill(block, 0);
      for_each_bit(all_[word], word * word_bits, [&](std::size_t point) {
        const auto row = table.row(rows(point).front());
        const std::span masks(masks_.data() + (point * padded_features()), padded_features());
        std::ranges::fill(masks, 0);
        for (std::size_t feature = 0; feature < row.size(); ++feature) {
          const bool is_true = row[feature] != 0;
          masks[feature] = is_true ? -1 : 0;
          block[feature] |= static_cast<Word>(is_true) << (point % word_bits);
        }
      });
      for (std::size_t feature = 0; feature < features_; ++feature) {
        columns_[(feature * words()) + word] = block[feature];
      }
    }
  }

  std::size_t features_;
  Vector<Row> first_;
  Vector<Row> rows_;
  Vector<Word> columns_;
  Buffer<std::int8_t> masks_;
  std::vector<Word> all_;
  SetHasher hasher_;
};

} // namespace sortd::inline v1
