// The quotient of two integers that may be too long for a double.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>

namespace sortd::inline v1 {

/// Equal fractions give equal results, which converting both sides to doubles first would not. The
/// quotient is rounded to 64 bits and then to a double. That matches the 80-bit floats of
/// x86, in which the predictions of saved models were computed. `divisor` is not negative.
inline double ratio(std::int64_t dividend, std::int64_t divisor) {
  if (dividend == 0 || divisor == 0) {
    return static_cast<double>(dividend) / static_cast<double>(divisor);
  }
  const auto bits = static_cast<std::uint64_t>(dividend);
  const std::uint64_t size = dividend < 0 ? 0 - bits : bits;
  const int top_zeros = std::countl_zero(size);
  const int bottom_zeros = std::countl_zero(static_cast<std::uint64_t>(divisor));
  const std::uint64_t top = size << top_zeros;
  const std::uint64_t bottom = static_cast<std::uint64_t>(divisor) << bottom_zeros;
  // This makes the quotient just 64 bits long. It is never halfway between two whole numbers.
  const int shift = top >= bottom ? 63 : 64;
  __extension__ const unsigned __int128 scaled = static_cast<unsigned __int128>(top) << shift;
  const auto rounded = static_cast<std::uint64_t>((scaled + (bottom / 2)) / bottom);
  const double found = std::ldexp(static_cast<double>(rounded), bottom_zeros - top_zeros - shift);
  return dividend < 0 ? -found : found;
}

} // namespace sortd::inline v1
