// Bisection on whole numbers. Clang 14 cannot compile the standard library's view of those.
#pragma once

#include <cstdint>

namespace sortd::inline v1 {

/// The first number from `begin` on for which a condition holds, or `end`. It must also hold for
/// all later ones.
template <class Holds>
std::uint32_t first_where(std::uint32_t begin, std::uint32_t end, const Holds& holds) {
  while (begin < end) {
    const std::uint32_t middle = begin + ((end - begin) / 2);
    holds(middle) ? end = middle : begin = middle + 1;
  }
  return begin;
}

} // namespace sortd::inline v1
