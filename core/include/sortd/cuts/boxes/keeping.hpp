// Narrows an order to some of its points.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#include "sortd/support/bits.hpp"
#include "sortd/support/order.hpp"
#include "sortd/support/simd.hpp"

namespace sortd::inline v1 {

/// `keeping` writes up to so many items past the last.
inline constexpr std::size_t keeping_overrun = 16;

namespace detail {

/// How far a pass has come. `pending` marks the next kept point as a new value.
struct Kept {
  std::size_t read = 0;
  std::size_t written = 0;
  std::uint32_t pending = 0;
};

#ifdef __x86_64__
[[gnu::target("avx512f,avx512dq,popcnt")]] inline Kept keep_avx512(const Order& order, Bits chosen,
                                                                   std::uint32_t* room) {
  constexpr std::size_t lanes = 16;
  constexpr __mmask16 all = 0xFFFF;
  const __m512i mark = _mm512_set1_epi32(static_cast<int>(Order::new_value));
  const __m512i one = _mm512_set1_epi32(1);
  Kept kept;
  std::uint32_t carry = 0;
  for (; kept.read + lanes <= order.size(); kept.read += lanes) {
    const __m512i items = _mm512_loadu_si512(&order.items[kept.read]);
    const __m512i places = _mm512_maskz_srli_epi32(all, items & ~mark, 5);
    const __m512i words = _mm512_mask_i32gather_epi32(one, all, places, chosen.data(), 4);
    const __mmask16 is_kept =
        _mm512_test_epi32_mask(_mm512_maskz_rorv_epi32(all, words, items), one);
    // Adding carries the start of a value over the points left out, to the next that is kept.
    const std::uint32_t left_out = is_kept ^ std::uint32_t{all};
    const std::uint32_t sum = (_mm512_movepi32_mask(items) & left_out) + left_out + carry;
    carry = sum >> lanes;
    const __m512i marked = _mm512_mask_or_epi32(items, static_cast<__mmask16>(sum), items, mark);
    _mm512_storeu_si512(room + kept.written, _mm512_maskz_compress_epi32(is_kept, marked));
    kept.written += static_cast<std::size_t>(std::popcount(is_kept));
  }
  kept.pending = carry != 0 ? Order::new_value : 0;
  return kept;
}
#endif

} // namespace detail

/// The points of an order that are in `chosen`, written to `room`.
inline Order keeping(const Order& order, Bits chosen, std::uint32_t* room,
                     [[maybe_unused]] Kernel kernel) {
  detail::Kept kept;
#ifdef __x86_64__
  if (kernel == Kernel::avx512) {
    kept = detail::keep_avx512(order, chosen, room);
  }
#endif
  // No branch decides here, as none would be predicted.
  for (const std::uint32_t item : order.items.subspan(kept.read)) {
    const std::uint32_t is_kept = has_bit(chosen, Order::point_of(item)) ? 1 : 0;
    room[kept.written] = item | kept.pending;
    kept.pending = (kept.pending | (item & Order::new_value)) & (is_kept - 1);
    kept.written += is_kept;
  }
  return Order::of({room, kept.written});
}

} // namespace sortd::inline v1
