// The points of a binary table, by feature and by point.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

#include "sortd/support/buffer.hpp"
#include "sortd/support/row_groups.hpp"

namespace sortd::inline v1 {

class Points : public RowGroups {
public:
  /// A second copy of the columns interleaves this many, so that a register tests them at once.
  static constexpr std::size_t column_group = 8;

  Points(const BinaryTable& table, Monitor& monitor)
      : RowGroups(table, monitor), features_(table.features), columns_(&monitor),
        interleaved_(&monitor) {
    Pacer pacer(monitor);
    store_patterns(table, monitor, pacer);
  }

  [[nodiscard]] std::size_t features() const { return features_; }
  /// The number of features, rounded up to whole cache lines of bytes.
  [[nodiscard]] std::size_t padded_features() const {
    return ceil_div(features_, line_bytes) * line_bytes;
  }

  /// The points on which a feature is true.
  [[nodiscard]] Bits column(Feature feature) const {
    return std::span(columns_).subspan(feature * words(), words());
  }
  /// The first word of a feature's column, followed by those of the later features of its group.
  /// Each next word lies `column_group` further on.
  [[nodiscard]] const Word* columns_by_word(std::size_t feature) const {
    return &interleaved_[place_of(feature)];
  }
  /// A byte per padded feature, all ones where it is true. Point `size()` is a dummy of zeros.
  [[nodiscard]] const std::int8_t* masks(std::size_t point) const {
    return masks_.data() + (point * padded_features());
  }

private:
  [[nodiscard]] std::size_t place_of(std::size_t feature) const {
    return (feature / column_group * column_group * words()) + (feature % column_group);
  }

  void store_patterns(const BinaryTable& table, Monitor& monitor, Pacer& pacer) {
    columns_.resize(features_ * words());
    interleaved_.resize(ceil_div(features_, column_group) * column_group * words());
    masks_ = Buffer<std::int8_t>((size() + 1) * padded_features(), &monitor);
    std::fill_n(masks_.data() + (size() * padded_features()), padded_features(), 0);
    std::vector<Word> block(features_);
    for (std::size_t word = 0; word < words(); ++word) {
      pacer.spend(word_bits * (features_ + 1));
      std::ranges::fill(block, 0);
      for_each_bit(all()[word], word * word_bits, [&](std::size_t point) {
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
        interleaved_[place_of(feature) + (word * column_group)] = block[feature];
      }
    }
  }

  std::size_t features_;
  Vector<Word> columns_;
  Vector<Word> interleaved_;
  Buffer<std::int8_t> masks_;
};

} // namespace sortd::inline v1
