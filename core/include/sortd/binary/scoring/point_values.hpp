// What is summed for each point, and how sums by feature are laid out.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <span>
#include <vector>

#include "sortd/support/kernel.hpp"
#include "sortd/support/points.hpp"

namespace sortd::inline v1 {

/// Features are stored in tiles of this many. Small tiles waste little along the pairs' diagonal.
template <class Lane>
inline constexpr std::size_t tile_of = std::min<std::size_t>(16, line_bytes / sizeof(Lane));

/// As `run_kernel`, with registers no wider than a tile.
template <class Lane, class Loop> void run_on_tiles(Kernel kernel, const Loop& loop) {
  run_kernel<tile_of<Lane> * sizeof(Lane)>(kernel, loop);
}

/// Which sums to keep. All channels in use have totals and sums by feature.
struct ChannelPlan {
  /// The first so many channels are also summed by pair of features.
  std::size_t paired = 0;
  /// Of the others, these are in use.
  std::vector<std::size_t> unpaired;
};

/// A few integers for each point. Each position, a channel, is summed on its own.
template <class Lane> struct PointValues {
  using Pack = std::array<std::int8_t, 4>;
  /// Four values of this size add up within a byte.
  static constexpr Lane largest_light = 31;

  PointValues(const Points& table, std::size_t width, Monitor& monitor)
      : points(&table), channels(width), values(&monitor), light(table.words(), &monitor),
        packs(&monitor), sizes(&monitor) {
    values.reserve(table.size() * width);
  }

  /// The values of one more point, all 0.
  std::span<Lane> add_point() {
    values.resize(values.size() + channels);
    return std::span(values).last(channels);
  }

  /// Once all points are added, finds the light ones: those with no value beyond `largest_light`.
  void find_light(Pacer& pacer) {
    packs.resize(ceil_div(channels, 4) * moves());
    sizes.resize(moves());
    is_all_light = true;
    for (std::size_t point = 0; point < points->size(); ++point) {
      pacer.spend(channels);
      const auto own = std::span(values).subspan(point * channels, channels);
      const auto [least, most] = std::ranges::minmax(own);
      if (least < -largest_light || most > largest_light) {
        is_all_light = false;
        continue;
      }
      set_bit(light, point);
      sizes[2 * point] = sizes[(2 * point) + 1] =
          static_cast<std::uint8_t>(std::max<std::int64_t>(-least, most));
      for (std::size_t channel = 0; channel < channels; ++channel) {
        Pack* own_packs = &packs[((channel / 4) * moves()) + (2 * point)];
        own_packs[0][channel % 4] = static_cast<std::int8_t>(own[channel]);
        own_packs[1][channel % 4] = static_cast<std::int8_t>(-own[channel]);
      }
    }
  }

  /// A move is twice a point's number, plus 1 if it leaves a set. The last two weigh nothing.
  [[nodiscard]] std::size_t moves() const { return 2 * (points->size() + 1); }

  const Points* points;
  std::size_t channels;
  /// By point, then channel.
  Vector<Lane> values;
  Vector<Word> light;
  bool is_all_light = false;
  /// For each four channels, what each move of a light point adds. Empty before `find_light`.
  Vector<Pack> packs;
  /// By move, the largest magnitude in its packs.
  Vector<std::uint8_t> sizes;
};

/// Where the sums of one set of points lie. Only the lower triangle of the pairs is kept: tile `t`
/// has a line for each feature from its first on.
template <class Lane> struct SumArrays {
  static constexpr std::size_t tile = tile_of<Lane>;
  /// Lines are worked on this many at a time.
  static constexpr std::size_t line_step = 4;

  explicit SumArrays(std::size_t features)
      : tiles(ceil_div(features, tile)), lines(ceil_div(features, line_step) * line_step),
        stride(tiles * tile), triangle(tile_start(tiles)) {}

  [[nodiscard]] std::size_t tile_start(std::size_t t) const {
    return ((t * lines) - (tile * t * (t - 1) / 2)) * tile;
  }

  std::size_t tiles;
  std::size_t lines;
  /// From one channel to the next, in `singles` and in `pairs`.
  std::size_t stride;
  std::size_t triangle;
  Lane* totals = nullptr;
  Lane* singles = nullptr;
  Lane* pairs = nullptr;
};

} // namespace sortd::inline v1
