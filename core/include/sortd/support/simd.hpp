// A thin layer over the compiler's vector types, so that each loop is written once.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <utility>

#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "sortd/support/kernel.hpp"

namespace sortd::inline v1 {

namespace detail {

#ifdef __x86_64__
// GCC widens through memory if left alone, and the stall took half of the kernel's time.
template <std::size_t LaneBytes>
[[gnu::target("avx512bw")]] inline void widen_avx512(void* to, const void* from) {
  constexpr __mmask32 all = ~__mmask32{0};
  __m512i wide;
  if constexpr (LaneBytes == 2) {
    wide = _mm512_maskz_cvtepi8_epi16(all, _mm256_loadu_si256(static_cast<const __m256i*>(from)));
  } else if constexpr (LaneBytes == 4) {
    wide = _mm512_maskz_cvtepi8_epi32(0xFFFF, _mm_loadu_si128(static_cast<const __m128i*>(from)));
  } else {
    wide = _mm512_maskz_cvtepi8_epi64(0xFF, _mm_loadu_si64(from));
  }
  std::memcpy(to, &wide, sizeof wide);
}

template <std::size_t LaneBytes>
[[gnu::target("avx2")]] inline void widen_avx2(void* to, const void* from) {
  __m256i wide;
  if constexpr (LaneBytes == 2) {
    wide = _mm256_cvtepi8_epi16(_mm_loadu_si128(static_cast<const __m128i*>(from)));
  } else if constexpr (LaneBytes == 4) {
    wide = _mm256_cvtepi8_epi32(_mm_loadu_si64(from));
  } else {
    std::int32_t bytes = 0;
    std::memcpy(&bytes, from, sizeof bytes);
    wide = _mm256_cvtepi8_epi64(_mm_cvtsi32_si128(bytes));
  }
  std::memcpy(to, &wide, sizeof wide);
}

template <std::size_t LaneBytes>
[[gnu::target("avx2")]] inline unsigned bits_avx2(const void* holds) {
  __m256i own;
  std::memcpy(&own, holds, sizeof own);
  if constexpr (LaneBytes == 2) {
    const __m128i bytes =
        _mm_packs_epi16(_mm256_castsi256_si128(own), _mm256_extracti128_si256(own, 1));
    return static_cast<unsigned>(_mm_movemask_epi8(bytes));
  } else if constexpr (LaneBytes == 4) {
    return static_cast<unsigned>(_mm256_movemask_ps(_mm256_castsi256_ps(own)));
  } else {
    return static_cast<unsigned>(_mm256_movemask_pd(_mm256_castsi256_pd(own)));
  }
}

/// Four numbers of up to 32 bits, none negative, times one of 64. AVX2 has no such instruction.
template <class Lane>
[[gnu::target("avx2")]] inline void scale_avx2(void* to, const Lane* from, std::int64_t factor) {
  __m128i narrow{};
  std::memcpy(&narrow, from, 4 * sizeof(Lane));
  const __m256i own =
      sizeof(Lane) == 2 ? _mm256_cvtepu16_epi64(narrow) : _mm256_cvtepu32_epi64(narrow);
  const __m256i wide = _mm256_mul_epu32(own, _mm256_set1_epi64x(factor)) +
                       (_mm256_mul_epu32(own, _mm256_set1_epi64x(factor >> 32)) << 32);
  std::memcpy(to, &wide, sizeof wide);
}
#endif

} // namespace detail

/// One register of `Lane`s. Vectors go by reference, as their calling convention varies.
template <class Lane, std::size_t Bytes> struct Simd {
  static constexpr std::size_t lanes = Bytes / sizeof(Lane);
  // NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute from a dependent alias.
  typedef Lane Vec __attribute__((vector_size(Bytes)));

  SORTD_INLINE static void load(Vec& to, const Lane* from) { std::memcpy(&to, from, Bytes); }
  SORTD_INLINE static void store(Lane* to, const Vec& from) { std::memcpy(to, &from, Bytes); }
  SORTD_INLINE static void keep_min(Vec& least, const Vec& next) {
    least = next < least ? next : least;
  }

  SORTD_INLINE static void keep_max(Vec& most, const Vec& next) {
    most = next > most ? next : most;
  }

  /// Widens a byte to each lane.
  SORTD_INLINE static void widen(Vec& to, const std::int8_t* from) {
    if constexpr (Bytes == 16) {
      // NOLINTNEXTLINE(modernize-use-using)
      typedef std::int8_t Narrow __attribute__((vector_size(lanes)));
      Narrow narrow;
      std::memcpy(&narrow, from, lanes);
      to = __builtin_convertvector(narrow, Vec);
    }
#ifdef __x86_64__
    if constexpr (Bytes == 32) {
      detail::widen_avx2<sizeof(Lane)>(&to, from);
    } else if constexpr (Bytes == 64) {
      detail::widen_avx512<sizeof(Lane)>(&to, from);
    }
#endif
  }

  /// Loads numbers that are not negative, and multiplies them. For lanes of 64 bits.
  template <class Narrow>
  SORTD_INLINE static void load_times(Vec& to, const Narrow* from, Lane factor) {
#ifdef __x86_64__
    if constexpr (Bytes == 32 && sizeof(Narrow) < sizeof(Lane)) {
      detail::scale_avx2(&to, from, factor);
      return;
    }
#endif
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      to[lane] = from[lane] * factor;
    }
  }

  /// A bit for each lane of a comparison's result.
  SORTD_INLINE static std::uint64_t bits(const Vec& holds) {
#ifdef __x86_64__
    if constexpr (Bytes == 32) {
      return detail::bits_avx2<sizeof(Lane)>(&holds);
    }
#endif
    std::uint64_t set = 0;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      set |= static_cast<std::uint64_t>(holds[lane] & 1) << lane;
    }
    return set;
  }

  /// Raises the numbers at `place` to those of `least`.
  SORTD_INLINE static void raise(Lane* place, const Vec& least) {
    Vec values;
    load(values, place);
    keep_max(values, least);
    store(place, values);
  }

  /// Lowers the numbers at `place` to those of `most`.
  SORTD_INLINE static void lower(Lane* place, const Vec& most) {
    Vec values;
    load(values, place);
    keep_min(values, most);
    store(place, values);
  }

  /// Lane `i` becomes the least lane of the register at `first + i * step`.
  template <std::size_t Count = lanes>
  SORTD_INLINE static void least_of_each(Vec& to, const Lane* first, std::size_t step) {
    if constexpr (Count == 1) {
      load(to, first);
    } else {
      Vec later;
      least_of_each<Count / 2>(to, first, step);
      least_of_each<Count / 2>(later, first + (Count / 2 * step), step);
      interleave_least<Count / 2>(to, later, std::make_index_sequence<lanes>{});
    }
  }

  SORTD_INLINE static Lane least_lane(const Vec& values) {
    if constexpr (lanes == 2) {
      return std::min<Lane>(values[0], values[1]);
    } else {
      using Half = Simd<Lane, Bytes / 2>;
      struct {
        typename Half::Vec low, high;
      } halves;
      std::memcpy(&halves, &values, Bytes);
      Half::keep_min(halves.low, halves.high);
      return Half::least_lane(halves.low);
    }
  }

  /// Makes each lane the sum of those up to it.
  template <std::size_t Step = 1> SORTD_INLINE static void add_up(Vec& values) {
    if constexpr (Step < lanes) {
      add_halves<Step>(values, std::make_index_sequence<lanes>{});
      add_up<2 * Step>(values);
    }
  }

  /// Adds the last lane of `other` to all.
  SORTD_INLINE static void add_last(Vec& values, const Vec& other) {
    add_last(values, other, std::make_index_sequence<lanes>{});
  }

private:
  /// Takes runs of `Run` lanes from the two in turn, halving the lanes of each by their minimum.
  template <std::size_t Run, std::size_t... I>
  SORTD_INLINE static void interleave_least(Vec& a, const Vec& b,
                                            std::index_sequence<I...> /*lanes*/) {
    // Shuffles are quickest within 16 bytes.
    constexpr std::size_t span = Run * sizeof(Lane) < 16 ? 16 / sizeof(Lane) : lanes;
    constexpr auto source = [](std::size_t i) {
      return ((i / Run) % 2 * lanes) + (i / span * span) + (i % span / (2 * Run) * Run) + (i % Run);
    };
    const Vec high = __builtin_shufflevector(a, b, (source(I) + (span / 2))...);
    a = __builtin_shufflevector(a, b, source(I)...);
    keep_min(a, high);
  }

  /// In each run of twice `Step` lanes, adds the end of the first half to the second.
  template <std::size_t Step, std::size_t... I>
  SORTD_INLINE static void add_halves(Vec& values, std::index_sequence<I...> /*lanes*/) {
    values += __builtin_shufflevector(values, values, ((I & ~((2 * Step) - 1)) + Step - 1)...) &
              Vec{((I & Step) != 0 ? Lane{-1} : Lane{0})...};
  }

  template <std::size_t... I>
  SORTD_INLINE static void add_last(Vec& values, const Vec& other,
                                    std::index_sequence<I...> /*lanes*/) {
    values += __builtin_shufflevector(other, other, (I | (lanes - 1))...);
  }
};

} // namespace sortd::inline v1
