// Every possible input, as a grid. Each column's values fall into bins that no test splits.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "sortd/support/row_groups.hpp"

namespace sortd::inline v1 {

using ColumnId = std::uint32_t;
using Bin = std::uint32_t;

/// Neighbouring bins of one column, from `begin` up to `end`.
struct BinSpan {
  Bin begin;
  Bin end;
};

/// Some bins that pass a feature's test.
struct PassingSpan {
  Feature feature;
  BinSpan bins;
};

class InputSpace {
public:
  /// `bins` is by column, and `columns` by feature. `passing` is in order of feature and then bin.
  InputSpace(std::vector<Bin> bins, std::vector<ColumnId> columns,
             std::span<const PassingSpan> passing)
      : bins_(std::move(bins)), columns_(std::move(columns)), starts_(columns_.size() + 1) {
    if (!std::ranges::all_of(columns_, [&](ColumnId own) { return own < bins_.size(); }) ||
        !std::ranges::all_of(passing, [&](const auto& own) { return own.feature < features(); })) {
      throw std::invalid_argument("a test's column or feature is out of range");
    }
    for (const PassingSpan& own : passing) {
      ++starts_[own.feature + 1];
      spans_.push_back(own.bins);
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  }

  [[nodiscard]] std::size_t features() const { return columns_.size(); }
  [[nodiscard]] std::size_t columns() const { return bins_.size(); }
  [[nodiscard]] ColumnId column(Feature feature) const { return columns_[feature]; }
  [[nodiscard]] Bin bins(ColumnId column) const { return bins_[column]; }

  /// `row` has a bin for each column.
  [[nodiscard]] bool passes(std::span<const Bin> row, Feature feature) const {
    const Bin bin = row[column(feature)];
    return std::ranges::any_of(passing(feature),
                               [bin](BinSpan own) { return own.begin <= bin && bin < own.end; });
  }

  /// Replaces `out` with the part of some ascending spans that meets a literal.
  void narrow(std::span<const BinSpan> spans, Literal literal, std::vector<BinSpan>& out) const {
    out.clear();
    const auto keep = [&](Bin begin, Bin end) {
      for (const BinSpan own : spans) {
        if (std::max(begin, own.begin) < std::min(end, own.end)) {
          out.push_back({std::max(begin, own.begin), std::min(end, own.end)});
        }
      }
    };
    Bin gap = 0;
    for (const BinSpan own : passing(literal.feature)) {
      keep(literal.side ? own.begin : gap, literal.side ? own.end : own.begin);
      gap = own.end;
    }
    if (!literal.side) {
      keep(gap, bins(column(literal.feature)));
    }
  }

private:
  [[nodiscard]] std::span<const BinSpan> passing(Feature feature) const {
    return std::span(spans_).subspan(starts_[feature], starts_[feature + 1] - starts_[feature]);
  }

  std::vector<Bin> bins_;
  std::vector<ColumnId> columns_;
  /// By feature, where its spans start.
  std::vector<std::size_t> starts_;
  std::vector<BinSpan> spans_;
};

} // namespace sortd::inline v1
