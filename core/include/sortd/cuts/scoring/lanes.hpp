// A lane for each of several subsets of points, in as many registers as that takes.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "sortd/support/simd.hpp"

namespace sortd::inline v1 {

namespace detail {

#ifdef __x86_64__
// Left alone, GCC fills such a vector a lane at a time.
template <class Integer>
[[gnu::target("avx512bw")]] inline void broadcast_avx512(void* to, Integer value,
                                                         std::uint32_t lanes) {
  __m512i values;
  if constexpr (sizeof value == 2) {
    values = _mm512_maskz_set1_epi16(lanes, value);
  } else if constexpr (sizeof value == 4) {
    values = _mm512_maskz_set1_epi32(static_cast<__mmask16>(lanes), value);
  } else {
    values = _mm512_maskz_set1_epi64(static_cast<__mmask8>(lanes), value);
  }
  std::memcpy(to, &values, sizeof values);
}

template <class Integer>
[[gnu::target("avx2")]] inline void broadcast_avx2(void* to, Integer value, std::uint32_t lanes) {
  __m256i values;
  if constexpr (sizeof value == 2) {
    const __m256i own = _mm256_setr_epi16(1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096,
                                          8192, 16384, -32768);
    const __m256i chosen = _mm256_set1_epi16(static_cast<std::int16_t>(lanes)) & own;
    values = _mm256_cmpeq_epi16(chosen, own) & _mm256_set1_epi16(value);
  } else {
    const __m256i own = sizeof value == 4 ? _mm256_setr_epi32(1, 2, 4, 8, 16, 32, 64, 128)
                                          : _mm256_setr_epi32(1, 1, 2, 2, 4, 4, 8, 8);
    const __m256i chosen = _mm256_set1_epi32(static_cast<int>(lanes)) & own;
    values = _mm256_cmpeq_epi32(chosen, own) &
             (sizeof value == 4 ? _mm256_set1_epi32(static_cast<int>(value))
                                : _mm256_set1_epi64x(value));
  }
  std::memcpy(to, &values, sizeof values);
}
#endif

} // namespace detail

template <class Lane, std::size_t Count, std::size_t Bytes> struct Lanes {
  using S = Simd<Lane, Bytes>;
  using Vec = typename S::Vec;
  static constexpr std::size_t parts = Count / S::lanes;

  // NOLINTNEXTLINE(*-avoid-c-arrays): std::array would drop the vector's attributes.
  Vec part[parts]{};

  template <class Body> SORTD_INLINE static void each(const Body& body) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < parts; ++i) {
      body(i);
    }
  }

  SORTD_INLINE void load(const Lane* from) { std::memcpy(&part, from, sizeof part); }
  SORTD_INLINE void store(Lane* to) const { std::memcpy(to, &part, sizeof part); }

  /// One register with `value` in the lanes of the subsets in `members`, and 0 in the others.
  SORTD_INLINE static void broadcast(Vec& to, Lane value, std::uint32_t members,
                                     std::size_t index) {
    const std::uint32_t lanes = members >> (index * S::lanes);
    if constexpr (Bytes == 16) {
      // Words of 32 bits can be compared on every CPU, and a wider lane takes two alike.
      using Part = std::conditional_t<sizeof(Lane) == 2, std::int16_t, std::int32_t>;
      typename Simd<Part, Bytes>::Vec own{};
      for (std::size_t i = 0; i < Bytes / sizeof(Part); ++i) {
        own[i] = static_cast<Part>(1U << (i * sizeof(Part) / sizeof(Lane)));
      }
      const auto values = std::bit_cast<decltype(own)>(value - Vec{});
      to = std::bit_cast<Vec>(values & ((own & static_cast<Part>(lanes)) == own));
    }
#ifdef __x86_64__
    using Integer = std::conditional_t<std::is_integral_v<Lane>, Lane, std::int64_t>;
    if constexpr (Bytes == 32) {
      detail::broadcast_avx2(&to, std::bit_cast<Integer>(value), lanes);
    } else if constexpr (Bytes == 64) {
      detail::broadcast_avx512(&to, std::bit_cast<Integer>(value), lanes);
    }
#endif
  }

  SORTD_INLINE void add(Lane value, std::uint32_t members) {
    each([&](std::size_t i) SORTD_INLINE {
      Vec amount;
      broadcast(amount, value, members, i);
      part[i] += amount;
    });
  }

  /// Sets the lanes of the other subsets to 0.
  SORTD_INLINE void keep_only(std::uint32_t members) {
    each([&](std::size_t i) SORTD_INLINE {
      Vec chosen;
      broadcast(chosen, -1, members, i);
      part[i] &= chosen;
    });
  }

  SORTD_INLINE void keep_min(const Lanes& other) {
    each([&](std::size_t i) SORTD_INLINE { S::keep_min(part[i], other.part[i]); });
  }
  SORTD_INLINE void keep_max(const Lanes& other) {
    each([&](std::size_t i) SORTD_INLINE { S::keep_max(part[i], other.part[i]); });
  }
};

} // namespace sortd::inline v1
