// The frequency counts of the depth-two routine: sums over the points where two features hold.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "sortd/scoring/point_block.hpp"
#include "sortd/support/buffer.hpp"
#include "sortd/support/monitor.hpp"
#include "sortd/support/points.hpp"

namespace sortd::inline v1 {

/// A few integers for each point. Each position, a channel, is summed on its own.
template <class Lane> struct PointValues {
  const Points* points;
  std::size_t channels;
  Vector<Lane> values;
};

/// Which sums to keep. All channels in use have totals and sums by feature.
struct ChannelPlan {
  /// The first so many channels are also summed by pair of features.
  std::size_t paired = 0;
  /// Of the others, these are in use.
  std::vector<std::size_t> unpaired;
};

/// Totals, sums by feature and sums by pair of features, over one set of points.
template <class Lane> class PairSums {
public:
  /// Features are stored in tiles of one cache line.
  static constexpr std::size_t tile = PointBlock<Lane>::tile;

  PairSums(const PointValues<Lane>& source, ChannelPlan plan, Monitor& monitor)
      : block_(*source.points, monitor), source_(&source), features_(source.points->features()),
        tiles_(ceil_div(features_, tile)), triangle_(tile_start(tiles_)), plan_(std::move(plan)),
        totals_(source.channels), singles_(source.channels * stride(), &monitor),
        pairs_(plan_.paired * triangle_, &monitor), held_(source.points->words(), &monitor) {}

  [[nodiscard]] std::size_t features() const { return features_; }
  [[nodiscard]] std::size_t tiles() const { return tiles_; }
  [[nodiscard]] std::size_t stride() const { return tiles_ * tile; }
  [[nodiscard]] Lane total(std::size_t channel) const { return totals_[channel]; }
  /// For each feature, the sum where it is true.
  [[nodiscard]] const Lane* singles(std::size_t channel) const {
    return singles_.data() + (channel * stride());
  }
  /// The sums of `feature` with the features of tile `t`, which must not lie after its own.
  /// Those of the next feature follow.
  [[nodiscard]] const Lane* pairs(std::size_t channel, std::size_t t, std::size_t feature) const {
    return pairs_.data() + (channel * triangle_) + tile_start(t) + ((feature - (t * tile)) * tile);
  }
  [[nodiscard]] Lane pair(std::size_t channel, std::size_t a, std::size_t b) const {
    return pairs(channel, std::min(a, b) / tile, std::max(a, b))[std::min(a, b) % tile];
  }

  /// How many points would have to be added or taken away to reach `target`.
  [[nodiscard]] SORTD_INLINE std::size_t distance(Bits target) const {
    if (!is_valid_) {
      return ~std::size_t{0};
    }
    std::size_t points = 0;
    for (std::size_t w = 0; w < target.size(); ++w) {
      points += static_cast<std::size_t>(std::popcount(target[w] ^ held_[w]));
    }
    return points;
  }

  /// Moves to another set of points, starting from the nearest of: no points, the points held
  /// now, and those of `parent`, which must keep every sum that we do. Starting from a parent
  /// sums only the smaller sibling.
  template <std::size_t Bytes>
  SORTD_INLINE void move_to(Bits target, const PairSums* parent, Pacer& pacer) {
    const PairSums* base = nearest(target, parent);
    is_valid_ = false;
    if (base != this) {
      copy(base, pacer);
    }
    block_.clear();
    for (const bool enters : {true, false}) {
      for (std::size_t w = 0; w < target.size(); ++w) {
        block_.push(enters ? target[w] & ~held_[w] : held_[w] & ~target[w], w, enters);
        while (block_.is_full()) {
          add_block<Bytes>(pacer);
        }
      }
    }
    if (!block_.empty()) {
      add_block<Bytes>(pacer);
    }
    std::ranges::copy(target, held_.begin());
    pacer.spend(target.size());
    is_valid_ = true;
  }

private:
  /// Only the lower triangle is kept: tile `t` has a line for each feature from its first on.
  [[nodiscard]] std::size_t tile_start(std::size_t t) const {
    return ((t * features_) - (tile * t * (t - 1) / 2)) * tile;
  }

  [[nodiscard]] SORTD_INLINE const PairSums* nearest(Bits target, const PairSums* parent) const {
    const PairSums* best = nullptr;
    std::size_t least = 0;
    for (const Word word : target) {
      least += static_cast<std::size_t>(std::popcount(word));
    }
    for (const PairSums* base : {this, parent}) {
      if (const std::size_t points = base != nullptr ? base->distance(target) : least;
          points < least) {
        least = points;
        best = base;
      }
    }
    return best;
  }

  void copy(const PairSums* base, Pacer& pacer) {
    const auto take = [&](auto* to, std::size_t size, const auto& from) {
      base != nullptr ? std::copy_n(from(), size, to) : std::fill_n(to, size, 0);
    };
    take(held_.data(), held_.size(), [&] { return base->held_.data(); });
    take(totals_.data(), totals_.size(), [&] { return base->totals_.data(); });
    take(singles_.data(), totals_.size() * stride(), [&] { return base->singles_.data(); });
    constexpr std::size_t part = 1U << 16U;
    for (std::size_t at = 0; at < plan_.paired * triangle_; at += part) {
      const std::size_t size = std::min(part, (plan_.paired * triangle_) - at);
      pacer.spend(size / tile);
      take(pairs_.data() + at, size, [&] { return base->pairs_.data() + at; });
    }
  }

  SORTD_INLINE Lane* weigh(std::size_t channel) {
    const Lane sum = block_.weigh(source_->values.data() + channel, source_->channels);
    totals_[channel] = static_cast<Lane>(totals_[channel] + sum);
    return singles_.data() + (channel * stride());
  }

  template <std::size_t Bytes> SORTD_INLINE void add_block(Pacer& pacer) {
    block_.template seal<Bytes>(plan_.paired > 0);
    for (std::size_t channel = 0; channel < plan_.paired; ++channel) {
      Lane* singles = weigh(channel);
      for (std::size_t t = 0; t < tiles_; ++t) {
        pacer.spend(features_);
        block_.template add_pairs<Bytes>(t, singles,
                                         pairs_.data() + (channel * triangle_) + tile_start(t));
      }
    }
    for (const std::size_t channel : plan_.unpaired) {
      pacer.spend(8 * tiles_);
      block_.template add_singles<Bytes>(tiles_, weigh(channel));
    }
    block_.pop();
  }

  PointBlock<Lane> block_;
  const PointValues<Lane>* source_;
  std::size_t features_;
  std::size_t tiles_;
  std::size_t triangle_;
  ChannelPlan plan_;
  std::vector<Lane> totals_;
  Buffer<Lane> singles_;
  Buffer<Lane> pairs_;
  Vector<Word> held_;
  bool is_valid_ = false;
};

} // namespace sortd::inline v1
