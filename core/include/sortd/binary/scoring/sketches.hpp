// Samples of a few hundred sets of points, to find quickly those that are like another.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <span>

#include "sortd/support/bits.hpp"
#include "sortd/support/kernel.hpp"

namespace sortd::inline v1 {

class Sketches {
public:
  static constexpr std::size_t capacity = 256;

  /// `place` is at most the number of sets so far.
  void put(std::size_t place, Bits set) {
    sketches_[place] = sketch_of(set);
    sizes_[place] = 0;
    for (const Word word : sketches_[place]) {
      sizes_[place] += std::popcount(word);
    }
    count_ = std::max(count_, place + 1);
  }

  /// Finds the stored sets whose bounds promise the most for `ours`, and returns the part of
  /// `places` that it has filled. A point that only the stored set has lowers the inherited bounds,
  /// and counts twice. A point that only `ours` has merely fails to raise them.
  [[nodiscard]] SORTD_INLINE std::span<std::size_t> nearest(Bits ours,
                                                            std::span<std::size_t> places) const {
    const Sketch own = sketch_of(ours);
    // Each score is a distance, less what all have in common, and in its last bits a place.
    std::array<int, capacity> scores; // NOLINT(*-member-init)
    constexpr int taken = 1 << 30;
    std::fill(scores.begin() + count_, scores.end(), taken);
    for (std::size_t place = 0; place < count_; ++place) {
      int common = 0;
#pragma GCC unroll 8
      for (std::size_t w = 0; w < words; ++w) {
        common += std::popcount(sketches_[place][w] & own[w]);
      }
      scores[place] =
          (((2 * sizes_[place]) - (3 * common)) * int{capacity}) + static_cast<int>(place);
    }
    places = places.first(std::min(places.size(), count_));
    for (std::size_t& place : places) {
      int least = taken;
      for (const int score : scores) {
        least = std::min(+least, +score);
      }
      place = static_cast<std::size_t>(least) % capacity;
      scores[place] = taken;
    }
    return places;
  }

private:
  static constexpr std::size_t words = 2;
  using Sketch = std::array<Word, words>;

  /// Takes the same share of every word, since neighbouring points are often alike.
  static Sketch sketch_of(Bits set) {
    Sketch sketch{};
    const std::size_t step = std::min(ceil_div(set.size(), words), word_bits);
    Word taken = 0;
    for (std::size_t bit = 0; bit + step <= word_bits; bit += step) {
      taken |= Word{1} << bit;
    }
    const std::size_t skip = ceil_div(set.size(), words * step);
    for (std::size_t w = 0, at = 0; w < words; ++w) {
      for (std::size_t shift = 0; shift < step && at < set.size(); ++shift, at += skip) {
        sketch[w] |= (set[at] & taken) << shift;
      }
    }
    return sketch;
  }

  std::array<Sketch, capacity> sketches_{};
  std::array<int, capacity> sizes_{};
  std::size_t count_ = 0;
};

} // namespace sortd::inline v1
