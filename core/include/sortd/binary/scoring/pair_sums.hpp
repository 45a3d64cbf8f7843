// The frequency counts of the depth-two routine: sums over the points where two features hold.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <span>
#include <type_traits>
#include <utility>

#include "sortd/binary/scoring/light_block.hpp"
#include "sortd/binary/scoring/point_block.hpp"
#include "sortd/binary/scoring/side_costs.hpp"
#include "sortd/support/buffer.hpp"
#include "sortd/support/monitor.hpp"
#include "sortd/support/points.hpp"

namespace sortd::inline v1 {

/// Totals, sums by feature and sums by pair of features, over one set of points.
template <class Lane> class PairSums {
public:
  static constexpr std::size_t tile = tile_of<Lane>;

  PairSums(const PointValues<Lane>& source, ChannelPlan plan, Monitor& monitor)
      : block_(*source.points, monitor), light_(source, monitor), source_(&source),
        features_(source.points->features()), arrays_(features_), plan_(std::move(plan)),
        singles_((source.channels * stride()) + (ceil_div(source.channels, tile) * tile), &monitor),
        pairs_(plan_.paired * arrays_.triangle, &monitor), held_(source.points->words(), &monitor) {
    arrays_.totals = singles_.data() + (source.channels * stride());
    arrays_.singles = singles_.data();
    arrays_.pairs = pairs_.data();
  }

  [[nodiscard]] std::size_t features() const { return features_; }
  [[nodiscard]] std::size_t tiles() const { return arrays_.tiles; }
  [[nodiscard]] std::size_t stride() const { return arrays_.stride; }
  [[nodiscard]] Lane total(std::size_t channel) const { return arrays_.totals[channel]; }
  /// For each feature, the sum where it is true.
  [[nodiscard]] const Lane* singles(std::size_t channel) const {
    return singles_.data() + (channel * stride());
  }
  /// The sum on one side of a feature.
  [[nodiscard]] Loss on(Literal side, std::size_t channel) const {
    const Loss right = singles(channel)[side.feature];
    return side.side ? right : total(channel) - right;
  }

  /// The sums of `feature` with the features of tile `t`, which must not lie after its own.
  /// Those of the next feature follow.
  [[nodiscard]] const Lane* pairs(std::size_t channel, std::size_t t, std::size_t feature) const {
    return pairs_.data() + (channel * arrays_.triangle) + arrays_.tile_start(t) +
           ((feature - (t * tile)) * tile);
  }

  /// Copies the sums of `feature` with every feature.
  SORTD_INLINE void copy_line(std::size_t channel, std::size_t feature, Lane* out) const {
    const std::size_t own = feature / tile;
    for (std::size_t t = 0; t <= own; ++t) {
      std::memcpy(out + (t * tile), pairs(channel, t, feature), tile * sizeof(Lane));
    }
    const std::size_t lines = arrays_.lines;
    const Lane* column = pairs(channel, own, std::min(lines, (own + 1) * tile)) + (feature % tile);
    for (std::size_t f = (own + 1) * tile; f < lines; f += 4, column += 4 * tile) {
      const std::array four{column[0], column[tile], column[2 * tile], column[3 * tile]};
      std::memcpy(out + f, four.data(), sizeof four);
      asm(""); // Keeps the compiler from vectorizing this loop, which makes it far slower.
    }
  }

  /// Moves to another set of points by adding and removing the difference. It starts from the
  /// nearest of: no points, the points held now, those of `parent`, and the parent's less those
  /// held. So of two siblings only the smaller is summed. `parent` must keep all these channels.
  void move_to(Kernel kernel, Bits target, const PairSums* parent, Pacer& pacer);

  /// Takes one side of `parent` without summing a point: all totals, and the sums by feature of the
  /// first few channels, which `parent` must pair. The next move starts afresh.
  SORTD_INLINE void read_side(const PairSums& parent, Literal side, std::size_t channels) {
    is_valid_ = false;
    select(parent.held_, source_->points->column(side.feature), side.side, held_);
    for (std::size_t channel = 0; channel < source_->channels; ++channel) {
      Lane& total = arrays_.totals[channel];
      total = parent.singles(channel)[side.feature];
      if (!side.side) {
        reset(Start::sibling, &total, &parent.arrays_.totals[channel], 1);
      }
    }
    for (std::size_t channel = 0; channel < channels; ++channel) {
      Lane* line = singles_.data() + (channel * stride());
      parent.copy_line(channel, side.feature, line);
      if (!side.side) {
        const Lane* all = parent.singles(channel);
        for_lanes<tile>(stride(),
                        [&](std::size_t f) { line[f] = static_cast<Lane>(all[f] - line[f]); });
      }
    }
  }

  /// Makes a channel say only whether a feature holds on none of the points, on some or on all: as
  /// 0, 1 or 2 of a total of 2.
  template <std::size_t Bytes> SORTD_INLINE void mark_splitters(std::size_t channel) {
    using S = Simd<std::int64_t, Bytes>;
    using Vec = typename S::Vec;
    const Points& points = *source_->points;
    arrays_.totals[channel] = 2;
    Lane* line = singles_.data() + (channel * stride());
    const std::size_t words = held_.size();
    for (std::size_t first = 0; first < features_; first += S::lanes) {
      Vec holds{};
      Vec fails{};
      const Word* columns = points.columns_by_word(first);
      for (std::size_t w = 0; w < words; ++w) {
        Vec column;
        std::memcpy(&column, columns + (w * Points::column_group), Bytes);
        holds |= column & static_cast<std::int64_t>(held_[w]);
        fails |= ~column & static_cast<std::int64_t>(held_[w]);
      }
      using Narrow = Simd<Lane, S::lanes * sizeof(Lane)>;
      // A comparison that holds gives -1.
      Narrow::store(line + first,
                    __builtin_convertvector(1 + (holds == 0) - (fails == 0), typename Narrow::Vec));
    }
  }

private:
  template <std::size_t Bytes>
  SORTD_INLINE void move([[maybe_unused]] Kernel kernel, Bits target, const PairSums* parent,
                         Pacer& pacer) {
    const Start start = nearest(target, parent != nullptr && parent->is_valid_ ? parent : nullptr);
    is_valid_ = false;
    if (start != Start::own) {
      reset(start, parent, pacer);
    }
    constexpr bool takes_light = Bytes >= 32 && LightBlock<Lane>::exists;
    if constexpr (takes_light) {
      light_.move(kernel, held_, target, plan_, arrays_, pacer);
    }
    const Word* light = source_->light.data();
    const auto heavy = [&](std::size_t w) { return takes_light ? ~light[w] : ~Word{0}; };
    block_.clear();
    for (std::size_t pass = takes_light && source_->is_all_light ? 2 : 0; pass < 2; ++pass) {
      const bool enters = pass == 0;
      for (std::size_t w = 0; w < target.size(); ++w) {
        block_.push(heavy(w) & (enters ? target[w] & ~held_[w] : held_[w] & ~target[w]), w, enters);
        // The last word also adds a block that is not full. A second call for that would compile
        // the whole loop again.
        const bool is_last = !enters && w + 1 == target.size();
        while (is_last ? !block_.empty() : block_.is_full()) {
          add_block<Bytes>(pacer);
        }
      }
    }
    std::ranges::copy(target, held_.begin());
    pacer.spend(target.size());
    is_valid_ = true;
  }

  enum class Start : std::uint8_t { nothing, own, parent, sibling };

  [[nodiscard]] SORTD_INLINE Start nearest(Bits target, const PairSums* parent) const {
    const Word* own = held_.data();
    const Word* theirs = parent != nullptr ? parent->held_.data() : own;
    std::array<int, 4> distances{};
    Word outside = 0;
    for (std::size_t w = 0; w < target.size(); ++w) {
      distances[0] += std::popcount(target[w]);
      distances[1] += std::popcount(target[w] ^ own[w]);
      distances[2] += std::popcount(target[w] ^ theirs[w]);
      distances[3] += std::popcount(target[w] ^ theirs[w] ^ own[w]);
      outside |= own[w] & ~theirs[w];
    }
    const std::array usable{true, is_valid_, parent != nullptr,
                            is_valid_ && parent != nullptr && outside == 0};
    std::size_t best = 0;
    for (std::size_t start = 1; start < distances.size(); ++start) {
      best = usable[start] && distances[start] < distances[best] ? start : best;
    }
    return static_cast<Start>(best);
  }

  template <class T>
  SORTD_INLINE static void reset(Start start, T* own, const T* theirs, std::size_t size) {
    if (start == Start::nothing) {
      std::fill_n(own, size, 0);
    } else if (start == Start::parent) {
      std::copy_n(theirs, size, own);
    } else {
      for (std::size_t i = 0; i < size; ++i) {
        // This also takes a subset from a bitset. A channel that is not in use may wrap around.
        using Bare = std::make_unsigned_t<T>;
        own[i] = static_cast<T>(static_cast<Bare>(theirs[i]) - static_cast<Bare>(own[i]));
      }
    }
  }

  SORTD_INLINE void reset(Start start, const PairSums* parent, Pacer& pacer) {
    const PairSums& from = start == Start::nothing ? *this : *parent;
    reset(start, held_.data(), from.held_.data(), held_.size());
    reset(start, singles_.data(), from.singles_.data(), singles_.size());
    constexpr std::size_t part = 1U << 16U;
    for (std::size_t at = 0; at < plan_.paired * arrays_.triangle; at += part) {
      const std::size_t size = std::min(part, (plan_.paired * arrays_.triangle) - at);
      pacer.spend(size / tile);
      reset(start, pairs_.data() + at, from.pairs_.data() + at, size);
    }
  }

  SORTD_INLINE Lane* weigh(std::size_t channel) {
    const Lane sum = block_.weigh(source_->values.data() + channel, source_->channels);
    arrays_.totals[channel] = static_cast<Lane>(arrays_.totals[channel] + sum);
    return singles_.data() + (channel * stride());
  }

  /// Returns the channels that are left.
  template <std::size_t Bytes, std::size_t Count>
  SORTD_INLINE std::span<const std::size_t> add_singles(std::span<const std::size_t> channels) {
    block_.template add_singles<Bytes, Count>(channels.data(), source_->values.data(),
                                              source_->channels, stride(), singles_.data(),
                                              arrays_.totals);
    return channels.subspan(Count);
  }

  template <std::size_t Bytes> SORTD_INLINE void add_block(Pacer& pacer) {
    block_.template seal<Bytes>(plan_.paired > 0);
    for (std::size_t channel = 0; channel < plan_.paired; ++channel) {
      Lane* singles = weigh(channel);
      for (std::size_t t = 0; t < tiles(); ++t) {
        pacer.spend(features_);
        block_.template add_pairs<Bytes>(
            t, singles, pairs_.data() + (channel * arrays_.triangle) + arrays_.tile_start(t));
      }
    }
    for (std::span<const std::size_t> rest(plan_.unpaired); !rest.empty();) {
      pacer.spend(16 * tiles());
      if (rest.size() == 2) {
        rest = add_singles<Bytes, 2>(rest);
      } else {
        rest = rest.size() > 2 ? add_singles<Bytes, 3>(rest) : add_singles<Bytes, 1>(rest);
      }
    }
    block_.pop();
  }

  PointBlock<Lane> block_;
  LightBlock<Lane> light_;
  const PointValues<Lane>* source_;
  std::size_t features_;
  SumArrays<Lane> arrays_;
  ChannelPlan plan_;
  /// The sums by channel and feature, followed by each channel's total.
  Vector<Lane> singles_;
  Buffer<Lane> pairs_;
  Vector<Word> held_;
  bool is_valid_ = false;
};

// Not inline, so that it can be compiled once for a whole program.
template <class Lane>
void PairSums<Lane>::move_to(Kernel kernel, Bits target, const PairSums* parent, Pacer& pacer) {
  run_on_tiles<Lane>(kernel,
                     [&](auto width) SORTD_INLINE { move<width>(kernel, target, parent, pacer); });
}

/// The sums of the subproblem last surveyed at each depth, or null.
template <class Lane>
using SumsByDepth = std::array<std::unique_ptr<PairSums<Lane>>, any_depth + 2>;

} // namespace sortd::inline v1
