// The quotient of long integers, against the hardware's and against known answers.
#pragma once

#include <cstdint>
#include <limits>
#include <random>

#include "checks.hpp"
#include "sortd/support/ratio.hpp"

namespace checks {

inline void check_ratios(Tally& tally) {
  constexpr std::int64_t large = (std::int64_t{1} << 59) + 33;
  tally.expect(ratio(large, 3 * large) == 1.0 / 3 && ratio(-7 * large, large) == -7);
  tally.expect(ratio(0, 5) == 0 && ratio(std::numeric_limits<std::int64_t>::min(), 1) == -0x1p63);
  // Rounded only once, this would come out above 2.
  tally.expect(ratio((std::int64_t{1} << 62) + 510, (std::int64_t{1} << 61) - 1) == 2);
  if constexpr (std::numeric_limits<long double>::digits == 64) {
    std::mt19937_64 random(tally.seed);
    bool all_agree = true;
    for (int trial = 0; trial < 20000; ++trial) {
      const auto dividend = static_cast<std::int64_t>(random()) >> (trial % 7 * 9);
      const auto divisor = static_cast<std::int64_t>(random() >> (2 + (trial % 5 * 14))) + 1;
      const long double own =
          static_cast<long double>(dividend) / static_cast<long double>(divisor);
      all_agree = all_agree && ratio(dividend, divisor) == static_cast<double>(own);
    }
    tally.expect(all_agree);
  }
}

} // namespace checks
