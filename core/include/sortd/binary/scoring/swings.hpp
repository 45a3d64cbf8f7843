// The similarity bound for objectives whose points each have a known swing.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "sortd/binary/scoring/pair_sums.hpp"
#include "sortd/binary/scoring/similarity.hpp"

namespace sortd::inline v1 {

/// The swings are one channel of the sums, which must be paired from depth 3 on.
template <class Lane> class Swings final : public Similarity {
public:
  Swings(const PointValues<Lane>& values, std::size_t channel, Cost scale,
         const SumsByDepth<Lane>& sums, Kernel kernel, Pacer& pacer)
      : values_(&values), channel_(channel), scale_(scale), sums_(&sums), kernel_(kernel),
        pacer_(&pacer), line_(values.points->padded_features()) {}

  void propagate(int depth, Literal known, Cost cost, SideCosts& large) override {
    const PairSums<Lane>& sums = *(*sums_)[static_cast<std::size_t>(depth)];
    run_kernel(kernel_, [&](auto width) SORTD_INLINE {
      using S = Simd<Cost, std::min<std::size_t>(width, 32)>;
      const Loss own = sum_shared<sizeof(typename S::Vec)>(sums, known);
      const Cost without_any = cost - (own * scale_);
      Cost* left = large.side(false).data();
      Cost* right = large.side(true).data();
      for_each_price<S>([&](std::size_t f, const typename S::Vec& on_right) SORTD_INLINE {
        S::raise(left + f, cost - on_right);
        S::raise(right + f, without_any + on_right);
      });
    });
  }

  std::span<std::size_t> nearest(const Sketches& sketches, Bits ours,
                                 std::span<std::size_t> places) override {
    pacer_->spend(Sketches::capacity);
    run_kernel(kernel_, [&](auto) SORTD_INLINE { places = sketches.nearest(ours, places); });
    return places;
  }

  void inherit(Bits theirs, const Cost* bounds, Bits ours, SideCosts& large) override {
    run_kernel(kernel_, [&](auto width) SORTD_INLINE {
      using S = Simd<Cost, std::min<std::size_t>(width, 32)>;
      const Cost total = sum_lacking<sizeof(typename S::Vec)>(theirs, ours) * scale_;
      Cost* left = large.side(false).data();
      Cost* right = large.side(true).data();
      const Cost* right_bounds = bounds + large.stride();
      for_each_price<S>([&](std::size_t f, const typename S::Vec& on_right) SORTD_INLINE {
        typename S::Vec their_left;
        typename S::Vec their_right;
        S::load(their_left, bounds + f);
        S::load(their_right, right_bounds + f);
        // Where a feature does not split `theirs`, its bounds say nothing.
        const typename S::Vec unusable = their_left == unbounded;
        S::raise(left + f, (their_left - total + on_right) & ~unusable);
        S::raise(right + f, (their_right - on_right) & ~unusable);
      });
    });
  }

private:
  /// Visits the swings in `line_` as costs, a register at a time.
  template <class S, class Visit> SORTD_INLINE void for_each_price(const Visit& visit) {
    const Lane* line = line_.data();
    const Cost scale = scale_;
    for (std::size_t f = 0, end = values_->points->features(); f < end; f += S::lanes) {
      typename S::Vec prices{};
      S::load_times(prices, line + f, scale);
      visit(f, prices);
    }
  }

  /// The swing of one side: its total and, in `line_`, its sums by feature.
  template <std::size_t Bytes>
  SORTD_INLINE Loss sum_shared(const PairSums<Lane>& sums, Literal side) {
    using S = Simd<Lane, Bytes>;
    const Lane* singles = sums.singles(channel_);
    Lane* line = line_.data();
    if (side.feature == no_feature) {
      std::copy_n(singles, sums.stride(), line);
      return sums.total(channel_);
    }
    sums.copy_line(channel_, side.feature, line);
    if (side.side) {
      return singles[side.feature];
    }
    for (std::size_t first = 0, end = sums.stride(); first < end; first += S::lanes) {
      typename S::Vec all;
      typename S::Vec on_right;
      S::load(all, singles + first);
      S::load(on_right, line + first);
      S::store(line + first, all - on_right);
    }
    return sums.total(channel_) - singles[side.feature];
  }

  /// The swing of the points in `theirs` but not `ours`: its total and, in `line_`, by feature.
  template <std::size_t Bytes> SORTD_INLINE Loss sum_lacking(Bits theirs, Bits ours) {
    using S = Simd<Lane, Bytes>;
    const Points& points = *values_->points;
    const std::size_t size = ceil_div(points.features(), tile_of<Lane>) * tile_of<Lane>;
    const Lane* swings = values_->values.data() + channel_;
    const std::size_t channels = values_->channels;
    Lane* line = line_.data();
    std::fill_n(line, size, 0);
    Loss total = 0;
    pacer_->spend(ours.size() * size / 4);
    for (std::size_t w = 0; w < ours.size(); ++w) {
      for_each_bit(theirs[w] & ~ours[w], w * word_bits, [&](std::size_t point) SORTD_INLINE {
        const Lane swing = swings[point * channels];
        const std::int8_t* masks = points.masks(point);
        total += swing;
        for (std::size_t first = 0; first < size; first += S::lanes) {
          typename S::Vec has;
          typename S::Vec sum;
          S::widen(has, masks + first);
          S::load(sum, line + first);
          S::store(line + first, sum + (has & swing));
        }
      });
    }
    return total;
  }

  const PointValues<Lane>* values_;
  std::size_t channel_;
  Cost scale_;
  const SumsByDepth<Lane>* sums_;
  Kernel kernel_;
  Pacer* pacer_;
  std::vector<Lane> line_;
};

} // namespace sortd::inline v1
