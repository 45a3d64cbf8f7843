// The innermost loop for points with small values: their sums by pair, looked up by byte shuffles.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "sortd/binary/scoring/point_values.hpp"
#include "sortd/support/simd.hpp"

#ifdef __x86_64__
namespace sortd::inline v1 {

/// A feature's pick is four bits that say which of four points have it. The AND of two picks gives
/// the points that have both features. A byte shuffle looks up 32 picks at once among the 16 subset
/// sums. Each half of a register serves its own four points, so a round has eight points.
template <class Lane> struct LightRounds {
  static constexpr std::size_t half = 16;
  static constexpr std::size_t whole = 32;
  static constexpr std::size_t most = 31;
  static_assert(tile_of<Lane> == half && SumArrays<Lane>::line_step == 4);

  /// The number of rounds: at least one, and no more than can be added up in bytes.
  std::size_t count;
  /// A register of subset sums for each round.
  const std::int8_t* tables;
  /// By tile, a register for each of the `most` rounds.
  const std::int8_t* picks;

  SORTD_AVX2 static __m256i load(const std::int8_t* from) {
    __m256i bytes;
    std::memcpy(&bytes, from, whole);
    return bytes;
  }

  /// Adds both halves of a register of bytes to one tile of sums.
  SORTD_AVX2 static void add_halves(__m256i bytes, Lane* sums) {
    const __m256i together =
        _mm256_shuffle_epi8(_mm256_permute4x64_epi64(bytes, 0xD8), load(zipped.data()));
    add_to(sums, Shorts<whole>(_mm256_maddubs_epi16(_mm256_set1_epi8(1), together)));
  }

  SORTD_AVX2 void add_pairs(const SumArrays<Lane>& sums, Lane* pairs, Pacer& pacer) const {
    const std::size_t lines = sums.lines;
    for (std::size_t t = 0; t < sums.tiles; ++t) {
      pacer.spend(count * lines / 4);
      for (std::size_t line = t * half; line < lines; line += 4, pairs += 4 * half) {
        add_four_lines(picks_of(t), picks_of(line / half), line % half, pairs);
      }
    }
  }

  /// The same with two lines in a register, and registers enough for a whole tile of lines.
  SORTD_AVX512 SORTD_KERNEL void add_pairs_avx512(const SumArrays<Lane>& sums, Lane* pairs,
                                                  Pacer& pacer) const {
    for (std::size_t t = 0; t < sums.tiles; ++t) {
      pacer.spend(count * sums.lines / 4);
      for (std::size_t other = t; other < sums.tiles; ++other) {
        const std::size_t lines = std::min(half, sums.lines - (other * half));
        add_lines<half>(lines, picks_of(t), picks_of(other), pairs);
        pairs += lines * half;
      }
    }
  }

private:
  template <std::size_t Size> using Sums = typename Simd<std::uint8_t, Size>::Vec;
  template <std::size_t Size> using Shorts = typename Simd<std::int16_t, Size>::Vec;

  /// For each feature of a tile, the shuffle that broadcasts its picks over a register.
  alignas(line_bytes) static constexpr auto broadcasts = [] {
    std::array<std::int8_t, half * whole> places{};
    for (std::size_t at = 0; at < places.size(); ++at) {
      places[at] = static_cast<std::int8_t>(at / whole);
    }
    return places;
  }();

  /// Brings each feature's two bytes together, where one instruction adds them.
  static constexpr std::array<std::int8_t, whole> zipped{0,  8,  1,  9,  2,  10, 3, 11, 4, 12, 5,
                                                         13, 6,  14, 7,  15, 0,  8, 1,  9, 2,  10,
                                                         3,  11, 4,  12, 5,  13, 6, 14, 7, 15};

  [[nodiscard]] const std::int8_t* picks_of(std::size_t tile) const {
    return picks + (tile * most * whole);
  }

  template <class Narrow> SORTD_INLINE static void add_to(Lane* sums, const Narrow& narrow) {
    using Wide = Simd<Lane, sizeof(Narrow) / 2 * sizeof(Lane)>;
    typename Wide::Vec old;
    Wide::load(old, sums);
    old += __builtin_convertvector(narrow, typename Wide::Vec);
    Wide::store(sums, old);
  }

  /// Pairs a tile's features with four of another tile, from its `place` on.
  SORTD_AVX2 void add_four_lines(const std::int8_t* own, const std::int8_t* other,
                                 std::size_t place, Lane* pairs) const {
    Sums<whole> sums[4]{}; // NOLINT(*-avoid-c-arrays): std::array drops attributes.
    std::size_t at = 0;
    do { // NOLINT(*-avoid-do-while)
      const __m256i table = load(tables + at);
      const __m256i mine = load(own + at);
      const __m256i theirs = load(other + at);
#pragma GCC unroll 4
      for (std::size_t i = 0; i < 4; ++i) {
        const __m256i broadcast =
            _mm256_shuffle_epi8(theirs, load(&broadcasts[(place + i) * whole]));
        sums[i] += Sums<whole>(_mm256_shuffle_epi8(table, mine & broadcast));
      }
      at += whole;
    } while (at < count * whole);
#pragma GCC unroll 4
    for (std::size_t i = 0; i < 4; ++i) {
      add_halves(__m256i(sums[i]), pairs + (i * half));
    }
  }

  // The forms with a mask keep GCC from warning of its own headers.
  SORTD_AVX512 static __m512i load_twice(const std::int8_t* from) {
    return _mm512_maskz_broadcast_i64x4(0xFF, load(from));
  }

  /// Pairs a tile's features with the first `lines` of another tile: a multiple of 4 up to `Most`.
  template <std::size_t Most>
  SORTD_AVX512 void add_lines(std::size_t lines, const std::int8_t* own, const std::int8_t* other,
                              Lane* pairs) const {
    if constexpr (Most > 4) {
      if (lines < Most) {
        add_lines<Most - 4>(lines, own, other, pairs);
        return;
      }
    }
    Sums<2 * whole> sums[Most / 2]{}; // NOLINT(*-avoid-c-arrays)
    std::size_t at = 0;
    do { // NOLINT(*-avoid-do-while)
      const __m512i table = load_twice(tables + at);
      const __m512i mine = load_twice(own + at);
      const __m512i theirs = load_twice(other + at);
#pragma GCC unroll 8
      for (std::size_t i = 0; i < Most / 2; ++i) {
        const __m512i broadcast =
            _mm512_shuffle_epi8(theirs, _mm512_load_si512(&broadcasts[2 * i * whole]));
        sums[i] += Sums<2 * whole>(_mm512_shuffle_epi8(table, mine & broadcast));
      }
      at += whole;
    } while (at < count * whole);
#pragma GCC unroll 8
    for (std::size_t i = 0; i < Most / 2; ++i) {
      const __m512i together = _mm512_shuffle_epi8(
          _mm512_maskz_permutex_epi64(0xFF, __m512i(sums[i]), 0xD8), load_twice(zipped.data()));
      add_to(pairs + (2 * i * half),
             Shorts<2 * whole>(_mm512_maddubs_epi16(_mm512_set1_epi8(1), together)));
    }
  }
};

} // namespace sortd::inline v1
#endif
