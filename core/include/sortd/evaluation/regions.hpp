// The distinct row sets that paths through trees select from the evaluation rows.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "sortd/evaluation/bit_planes.hpp"
#include "sortd/support/key_table.hpp"
#include "sortd/support/tested_points.hpp"

namespace sortd::inline v1 {

using RegionId = std::uint32_t;

/// A region is a row set, and region 0 is all the rows. Each is stored as the first path to it.
class Regions {
public:
  Regions(const AnyTable& table, Limits limits)
      : monitor_(std::move(limits)), tests_(table, monitor_), pacer_(monitor_), by_key_(&monitor_),
        splits_(&monitor_), paths_(&monitor_), scratch_(points().words()) {
    intern({points().key(points().all(), points().all()), 0, {}});
  }

  [[nodiscard]] std::size_t size() const { return paths_.size(); }
  [[nodiscard]] const RowGroups& points() const { return tests_.groups(); }
  [[nodiscard]] std::size_t features() const { return tests_.features(); }
  [[nodiscard]] Key key(RegionId region) const { return paths_[region].key; }
  Monitor& monitor() { return monitor_; }

  /// The left and the right part of a row set. Either may be empty.
  std::array<RegionId, 2> split(RegionId region, Feature feature) {
    pacer_.spend(8);
    return splits_.find_or_add(key_of_ids(region, feature), [&] {
      const Bits own = points_of(region);
      const Key right = points().key(own, tests_.column(feature));
      by_key_.prefetch(right + 1);
      return std::array{intern({key(region) - right, region, {feature, false}}),
                        intern({right, region, {feature, true}})};
    });
  }

  /// The points of a row set. Valid until the next call.
  Bits points_of(RegionId region) {
    pacer_.spend(scratch_.size());
    if (std::exchange(in_scratch_, region) == region) {
      return scratch_;
    }
    std::ranges::copy(points().all(), scratch_.begin());
    for (; region != 0; region = paths_[region].parent) {
      const Literal literal = paths_[region].literal;
      select(scratch_, tests_.column(literal.feature), literal.side, scratch_);
    }
    return scratch_;
  }

  /// The rows of a row set, ascending.
  std::vector<std::int64_t> rows_of(RegionId region) {
    std::vector<Word> chosen(ceil_div(points().row_count(), word_bits));
    std::size_t count = 0;
    for_each_bit(points_of(region), [&](std::size_t point) {
      for (const Row row : points().rows(point)) {
        set_bit(chosen, row);
        ++count;
      }
    });
    std::vector<std::int64_t> rows;
    rows.reserve(count);
    for_each_bit(chosen, [&](std::size_t row) { rows.push_back(static_cast<std::int64_t>(row)); });
    return rows;
  }

  /// For each of `regions`, the sum of its rows' vectors of that width.
  std::vector<double> sums(std::span<const RegionId> regions, std::span<const double> by_row,
                           std::size_t width) {
    std::vector<double> by_point(points().size() * width);
    for (std::size_t point = 0; point < points().size(); ++point) {
      for (const Row row : points().rows(point)) {
        add_to(&by_point[point * width], &by_row[row * width], width);
      }
    }
    std::vector<double> result(regions.size() * width);
    const std::optional<BitPlanes> planes = BitPlanes::of(by_point, width);
    for (std::size_t i = 0; i < regions.size(); ++i) {
      if (planes) {
        pacer_.spend(points().words() * width);
        planes->add(points_of(regions[i]), std::span(result).subspan(i * width, width));
        continue;
      }
      visit(regions[i], width, [&](std::size_t point) {
        add_to(&result[i * width], &by_point[point * width], width);
      });
    }
    return result;
  }

  /// The reverse: for each row, `merge` folded over the vectors of the row sets that hold it.
  template <class Merge>
  std::vector<double> fold(std::span<const RegionId> regions, std::span<const double> by_region,
                           std::size_t width, double initial, const Merge& merge) {
    std::vector<double> by_point(points().size() * width, initial);
    for (std::size_t i = 0; i < regions.size(); ++i) {
      visit(regions[i], width, [&](std::size_t point) {
        for (std::size_t k = 0; k < width; ++k) {
          double& cell = by_point[(point * width) + k];
          cell = merge(cell, by_region[(i * width) + k]);
        }
      });
    }
    std::vector<double> result(points().row_count() * width);
    for (std::size_t point = 0; point < points().size(); ++point) {
      for (const Row row : points().rows(point)) {
        std::copy_n(&by_point[point * width], width, &result[row * width]);
      }
    }
    return result;
  }

private:
  struct Path {
    Key key;
    RegionId parent;
    Literal literal;
  };

  static void add_to(double* sums, const double* terms, std::size_t width) {
    std::transform(sums, sums + width, terms, sums, std::plus{});
  }

  template <class Visit> void visit(RegionId region, std::size_t width, const Visit& on_point) {
    pacer_.spend(points().size() * width / 16);
    for_each_bit(points_of(region), on_point);
  }

  RegionId intern(const Path& path) {
    // The empty row set's key is 0, which the table does not take.
    return by_key_.find_or_add(path.key + 1, [&] {
      paths_.push_back(path);
      return static_cast<RegionId>(paths_.size() - 1);
    });
  }

  Monitor monitor_;
  TestedPoints tests_;
  Pacer pacer_;
  KeyTable<RegionId> by_key_;
  KeyTable<std::array<RegionId, 2>> splits_;
  Vector<Path> paths_;
  std::vector<Word> scratch_;
  /// The row set in `scratch_`. One row set is often split by many tests in a row.
  std::optional<RegionId> in_scratch_;
};

} // namespace sortd::inline v1
