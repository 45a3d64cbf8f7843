// The distinct sets of inputs that paths through trees select, whether or not any row is in them.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "sortd/evaluation/input_space.hpp"
#include "sortd/evaluation/regions.hpp"
#include "sortd/evaluation/residue.hpp"

namespace sortd::inline v1 {

/// As `Regions`, but of all inputs. Region 0 is the whole space.
///
/// Each bin has a random weight, and those of a column add up to 1. An input's weight is the
/// product of its bins' weights, and a region's key is the sum over its inputs. So keys add up as
/// those of row sets do, and yet a key is just a product over the columns that a path tests.
class InputRegions {
public:
  InputRegions(InputSpace space, Limits limits)
      : monitor_(std::move(limits)), space_(std::move(space)), pacer_(monitor_), by_key_(&monitor_),
        paths_(&monitor_) {
    intern({Residue(1), 0, {}});
  }

  [[nodiscard]] std::size_t size() const { return paths_.size(); }
  [[nodiscard]] const InputSpace& space() const { return space_; }
  [[nodiscard]] std::size_t features() const { return space_.features(); }
  [[nodiscard]] Residue key(RegionId region) const { return paths_[region].key; }
  [[nodiscard]] bool is_empty(RegionId region) const { return key(region).value() == 0; }
  Monitor& monitor() { return monitor_; }

  /// The left and the right part of a region. Either may be empty.
  std::array<RegionId, 2> split(RegionId region, Feature feature) {
    pacer_.spend(64);
    const Residue right = key_of_passing(region, feature);
    return {intern({key(region) - right, region, {feature, false}}),
            intern({right, region, {feature, true}})};
  }

  /// The columns of those tests on the way to a region that `counts`. Valid until the next call.
  template <class Counts>
  const std::vector<ColumnId>& columns_of(RegionId region, const Counts& counts) {
    columns_.clear();
    for (; region != 0; region = paths_[region].parent) {
      const Literal literal = paths_[region].literal;
      const ColumnId column = space_.column(literal.feature);
      if (counts(literal) && std::ranges::find(columns_, column) == columns_.end()) {
        columns_.push_back(column);
      }
    }
    return columns_;
  }

  const std::vector<ColumnId>& columns_of(RegionId region) {
    return columns_of(region, [](Literal) { return true; });
  }

  /// The bins that a region has of one column. Valid until the next call.
  const std::vector<BinSpan>& bins_of(RegionId region, ColumnId column) {
    spans_.assign(1, {0, space_.bins(column)});
    for (; region != 0; region = paths_[region].parent) {
      if (space_.column(paths_[region].literal.feature) == column) {
        narrow(paths_[region].literal);
      }
    }
    return spans_;
  }

private:
  struct Path {
    Residue key;
    RegionId parent;
    Literal literal;
  };

  void narrow(Literal literal) {
    space_.narrow(spans_, literal, narrowed_);
    spans_.swap(narrowed_);
  }

  [[nodiscard]] Residue weight_below(ColumnId column, Bin bin) const {
    if (bin == 0 || bin == space_.bins(column)) {
      return Residue(bin == 0 ? 0 : 1);
    }
    return Residue(random_key((Word{column} << 32U) | bin));
  }

  [[nodiscard]] Residue weight(ColumnId column, std::span<const BinSpan> spans) const {
    Residue sum;
    for (const BinSpan own : spans) {
      sum = sum + weight_below(column, own.end) - weight_below(column, own.begin);
    }
    return sum;
  }

  Residue key_of_passing(RegionId region, Feature feature) {
    const ColumnId tested = space_.column(feature);
    bins_of(region, tested);
    narrow({feature, true});
    Residue product = weight(tested, spans_);
    const std::vector<ColumnId>& columns = columns_of(region);
    if (std::ranges::find(columns, tested) == columns.end()) {
      return product * key(region);
    }
    for (const ColumnId column : columns) {
      product = column == tested ? product : product * weight(column, bins_of(region, column));
    }
    return product;
  }

  RegionId intern(const Path& path) {
    // The empty region's key is 0, which the table does not take.
    return by_key_.find_or_add((2 * path.key.value()) + 1, [&] {
      paths_.push_back(path);
      return static_cast<RegionId>(paths_.size() - 1);
    });
  }

  Monitor monitor_;
  InputSpace space_;
  Pacer pacer_;
  KeyTable<RegionId> by_key_;
  Vector<Path> paths_;
  std::vector<ColumnId> columns_;
  std::vector<BinSpan> spans_;
  std::vector<BinSpan> narrowed_;
};

} // namespace sortd::inline v1
