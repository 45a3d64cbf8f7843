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

  /// The same with four lines in a register, and registers enough for a whole tile of lines.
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
  using Quads = typename Simd<std::uint32_t, 2 * whole>::Vec;

  /// For each feature of a tile, the shuffle that broadcasts its picks over an AVX2 register.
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
  SORTD_AVX512 static __m512i load_four_times(const std::int8_t* from) {
    __m128i bytes;
    std::memcpy(&bytes, from, half);
    return _mm512_maskz_broadcast_i32x4(0xFFFF, bytes);
  }

  /// Pairs a tile's features with the first `lines` of another tile: a multiple of 4 up to `Most`.
  /// A register has four bytes for each feature, one for each of four lines. So a plain load
  /// broadcasts those lines' picks, where any other layout would take a shuffle.
  template <std::size_t Most>
  SORTD_AVX512 void add_lines(std::size_t lines, const std::int8_t* own, const std::int8_t* other,
                              Lane* pairs) const {
    if constexpr (Most > 4) {
      if (lines < Most) {
        add_lines<Most - 4>(lines, own, other, pairs);
        return;
      }
    }
    const Quads features{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const auto fourfold = __m512i(0x01010101U * features);
    Sums<2 * whole> sums[2][Most / 4]{}; // NOLINT(*-avoid-c-arrays)
    std::size_t at = 0;
    do { // NOLINT(*-avoid-do-while)
#pragma GCC unroll 2
      for (auto& of_half : sums) {
        const __m512i table = load_four_times(tables + at);
        const __m512i mine = _mm512_shuffle_epi8(load_four_times(own + at), fourfold);
#pragma GCC unroll 4
        for (std::size_t i = 0; i < Most / 4; ++i) {
          std::int32_t theirs = 0;
          std::memcpy(&theirs, other + at + (4 * i), sizeof theirs);
          of_half[i] += Sums<2 * whole>(
              _mm512_shuffle_epi8(table, _mm512_and_epi32(mine, _mm512_set1_epi32(theirs))));
        }
        at += half;
      }
    } while (at < count * whole);
#pragma GCC unroll 4
    for (std::size_t i = 0; i < Most / 4; ++i) {
      add_by_line(__m512i(sums[0][i]), __m512i(sums[1][i]), pairs + (4 * i * half));
    }
  }

  /// Adds both halves' bytes, by feature and then line, to four lines of sums.
  SORTD_AVX512 static void add_by_line(__m512i first, __m512i second, Lane* pairs) {
    const __m512i transposed = _mm512_set4_epi32(0x0F0B0703, 0x0E0A0602, 0x0D090501, 0x0C080400);
    first = _mm512_shuffle_epi8(first, transposed);
    second = _mm512_shuffle_epi8(second, transposed);
    // Each 16 bytes have four features of every line. Gather eight features of one line instead.
    const Quads places{0, 4, 16, 20, 8, 12, 24, 28, 1, 5, 17, 21, 9, 13, 25, 29};
#pragma GCC unroll 2
    for (const unsigned line : {0U, 2U}) {
      const __m512i together =
          _mm512_shuffle_epi8(_mm512_permutex2var_epi32(first, __m512i(places + line), second),
                              load_four_times(zipped.data()));
      add_to(pairs + (line * half),
             Shorts<2 * whole>(_mm512_maddubs_epi16(_mm512_set1_epi8(1), together)));
    }
  }
};

} // namespace sortd::inline v1
#endif
