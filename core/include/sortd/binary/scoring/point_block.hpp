// The innermost loop: adds up to 32 weighted points to sums by feature and by pair.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "sortd/binary/scoring/point_values.hpp"
#include "sortd/support/buffer.hpp"
#include "sortd/support/points.hpp"
#include "sortd/support/simd.hpp"

namespace sortd::inline v1 {

/// Points are taken four at a time. The 16 subset sums of their rows go in a table, and each
/// feature's four bits pick one entry. So one vector addition serves four points and a register
/// of features. Unlike a popcount it takes any weights, which lets equal rows be merged.
template <class Lane> class PointBlock {
public:
  static constexpr std::size_t tile = tile_of<Lane>;

  PointBlock(const Points& points, Monitor& monitor)
      : points_(&points), picks_(points.padded_features() * groups, &monitor) {}

  [[nodiscard]] bool empty() const { return queued_ == 0; }
  [[nodiscard]] bool is_full() const { return queued_ >= capacity; }
  void clear() { queued_ = entering_ = 0; }

  /// Queues the points of one word. All that enter must come before all that leave.
  SORTD_INLINE void push(Word points, std::size_t word, bool enter) {
    std::size_t queued = queued_;
    for_each_bit(points, word * word_bits,
                 [&](std::size_t point) { queue_[queued++] = static_cast<Row>(point); });
    queued_ = queued;
    entering_ = enter ? queued : entering_;
  }

  /// Makes a block of the first points in the queue.
  template <std::size_t Bytes> SORTD_INLINE void seal(bool for_pairs) {
    size_ = std::min(queued_, capacity);
    // Groups are unrolled in pairs, so a short block is padded with points that weigh nothing.
    padded_ = ceil_div(size_, 2 * group_size) * 2 * group_size;
    const std::int8_t* first = points_->masks(0);
    const std::size_t stride = points_->padded_features();
    for (std::size_t i = 0; i < size_; ++i) {
      masks_[i] = first + (queue_[i] * stride);
    }
    std::fill_n(masks_.begin() + size_, 2 * group_size, first);
    if (for_pairs) {
      fill_picks<Bytes>();
    }
  }

  /// Sets the points' amounts from one channel, and returns their sum.
  SORTD_INLINE Lane weigh(const Lane* values, std::size_t stride) {
    Wide sum = 0;
    const std::size_t size = size_;
    const std::size_t entering = std::min(entering_, size);
    for (std::size_t i = 0; i < entering; ++i) {
      sum += amounts_[i] = values[queue_[i] * stride];
    }
    for (std::size_t i = entering; i < size; ++i) {
      sum += amounts_[i] = static_cast<Lane>(-values[queue_[i] * stride]);
    }
    std::fill_n(amounts_.begin() + size, 2 * group_size, 0);
    return static_cast<Lane>(sum);
  }

  /// Adds a few channels at once, which share the work of widening each point's features.
  /// `singles` and `totals` hold all the channels.
  template <std::size_t Bytes, std::size_t Count>
  SORTD_INLINE void add_singles(const std::size_t* channels, const Lane* values, std::size_t width,
                                std::size_t stride, Lane* singles, Lane* totals) const {
    using S = Simd<Lane, Bytes>;
    const std::size_t entering = std::min(entering_, size_);
    std::array<const Lane*, Count> columns{};
    for (std::size_t c = 0; c < Count; ++c) {
      columns[c] = values + channels[c];
    }
    for (std::size_t first = 0; first < stride; first += S::lanes) {
      typename S::Vec sums[Count]{}; // NOLINT(*-avoid-c-arrays): std::array drops attributes.
      std::array<Wide, Count> sum{};
      const auto add = [&](std::size_t begin, std::size_t end) SORTD_INLINE {
        for (std::size_t i = begin; i < end; ++i) {
          typename S::Vec masks;
          S::widen(masks, masks_[i] + first);
#pragma GCC unroll 4
          for (std::size_t c = 0; c < Count; ++c) {
            const Lane amount = columns[c][queue_[i] * width];
            sums[c] += masks & amount;
            sum[c] += amount;
          }
        }
      };
      add(entering, size_);
      for (std::size_t c = 0; c < Count; ++c) {
        sums[c] = -sums[c];
        sum[c] = -sum[c];
      }
      add(0, entering);
      for (std::size_t c = 0; c < Count; ++c) {
        typename S::Vec old;
        S::load(old, singles + (channels[c] * stride) + first);
        S::store(singles + (channels[c] * stride) + first, old + sums[c]);
        totals[channels[c]] = static_cast<Lane>(totals[channels[c]] + (first == 0 ? sum[c] : 0));
      }
    }
  }

  /// Adds to tile `t` of `singles`, and to its `pairs` with each feature from its first on.
  template <std::size_t Bytes>
  SORTD_INLINE void add_pairs(std::size_t t, Lane* singles, Lane* pairs) {
    fill_tables<Bytes>(t * tile, singles);
    switch (padded_ / group_size) {
    case 2:
      look_up<Bytes, 2>(t * tile, pairs);
      break;
    case 4:
      look_up<Bytes, 4>(t * tile, pairs);
      break;
    case 6:
      look_up<Bytes, 6>(t * tile, pairs);
      break;
    default:
      look_up<Bytes, groups>(t * tile, pairs);
    }
  }

  /// Drops the block from the queue.
  SORTD_INLINE void pop() {
    std::memmove(queue_.data(), queue_.data() + capacity, word_bits * sizeof(Row));
    queued_ -= size_;
    entering_ -= std::min(entering_, size_);
  }

private:
  using Wide = std::int64_t;
  static constexpr std::size_t group_size = 4;
  static constexpr std::size_t subsets = 1U << group_size;
  static constexpr std::size_t groups = 8;
  static constexpr std::size_t capacity = groups * group_size;
  // Picks are stored times 8, the largest factor that an x86 address can then multiply by.
  static constexpr std::size_t pick_step = 8;

  /// For each feature and group, which subset of the group's points has the feature.
  template <std::size_t Bytes> SORTD_INLINE void fill_picks() {
    using S = Simd<std::int8_t, Bytes>;
    const std::size_t features = points_->features();
    const std::size_t used = padded_ / group_size;
    std::int8_t* const lines = picks_.data();
    for (std::size_t first = 0; first < features; first += Bytes) {
      for (std::size_t group = 0; group < used; ++group) {
        typename S::Vec picks{};
#pragma GCC unroll 4
        for (std::size_t i = 0; i < group_size; ++i) {
          typename S::Vec masks;
          S::load(masks, masks_[(group * group_size) + i] + first);
          const auto bit = static_cast<std::int8_t>(pick_step << i);
          picks |= masks & bit;
        }
        S::store(lines + pick_at(first) + (group * line_bytes), picks);
      }
    }
  }

  static std::size_t pick_at(std::size_t feature) {
    return ((feature / line_bytes) * groups * line_bytes) + (feature % line_bytes);
  }

  /// Point `i`'s amount in the lanes of its true features, from feature `first` on.
  template <class S>
  SORTD_INLINE void load_row(typename S::Vec& row, std::size_t i, std::size_t first) const {
    S::widen(row, masks_[i] + first);
    row &= amounts_[i];
  }

  template <std::size_t Bytes> SORTD_INLINE void fill_tables(std::size_t first, Lane* singles) {
    using S = Simd<Lane, Bytes>;
    const std::size_t used = padded_ / group_size;
    for (std::size_t lane = 0; lane < tile; lane += S::lanes) {
      typename S::Vec sum;
      S::load(sum, singles + first + lane);
      for (std::size_t group = 0; group < used; ++group) {
        typename S::Vec sums[subsets]; // NOLINT(*-avoid-c-arrays): std::array drops attributes.
        sums[0] = typename S::Vec{};
#pragma GCC unroll 4
        for (std::size_t i = 0; i < group_size; ++i) {
          typename S::Vec row;
          load_row<S>(row, (group * group_size) + i, first + lane);
          const std::size_t bit = std::size_t{1} << i;
#pragma GCC unroll 8
          for (std::size_t without = 0; without < bit; ++without) {
            const std::size_t with = without + bit;
            sums[with] = sums[without] + row;
            S::store(&tables_[(((group * subsets) + with) * tile) + lane], sums[with]);
          }
        }
        sum += sums[subsets - 1];
      }
      S::store(singles + first + lane, sum);
    }
  }

  template <std::size_t Bytes, std::size_t Groups>
  SORTD_INLINE void look_up(std::size_t feature, Lane* pairs) const {
    const std::size_t features = points_->features();
    while (feature < features) {
      const std::int8_t* picks = picks_.data() + pick_at(feature);
      const std::size_t count = std::min(features - feature, line_bytes - (feature % line_bytes));
      for (const std::int8_t* end = picks + count; picks != end; ++picks, pairs += tile) {
        add_entries<Bytes, Groups>(picks, pairs);
      }
      feature += count;
    }
  }

  template <std::size_t Bytes, std::size_t Groups>
  SORTD_INLINE void add_entries(const std::int8_t* picks, Lane* pairs) const {
    using S = Simd<Lane, Bytes>;
    std::array<const Lane*, Groups> entries{};
#pragma GCC unroll 8
    for (std::size_t group = 0; group < Groups; ++group) {
      const auto pick = static_cast<std::uint8_t>(picks[group * line_bytes]);
      entries[group] = tables_.data() + (group * subsets * tile) + (pick * (tile / pick_step));
    }
#pragma GCC unroll 4
    for (std::size_t lane = 0; lane < tile; lane += S::lanes) {
      typename S::Vec sum;
      S::load(sum, pairs + lane);
#pragma GCC unroll 8
      for (const Lane* entry : entries) {
        typename S::Vec term;
        S::load(term, entry + lane);
        sum += term;
      }
      S::store(pairs + lane, sum);
    }
  }

  alignas(line_bytes) std::array<Lane, groups * subsets * tile> tables_{};
  std::array<Row, capacity + word_bits> queue_{};
  std::array<const std::int8_t*, capacity + (2 * group_size)> masks_{};
  std::array<Lane, capacity + (2 * group_size)> amounts_{};
  std::size_t queued_ = 0;
  std::size_t entering_ = 0;
  std::size_t size_ = 0;
  std::size_t padded_ = 0;
  const Points* points_;
  Buffer<std::int8_t> picks_;
};

} // namespace sortd::inline v1
