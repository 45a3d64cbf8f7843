// Whole numbers modulo the prime 2^127 - 1.
#pragma once

#include "sortd/support/bits.hpp"

namespace sortd::inline v1 {

/// For hashes that are products of many random numbers. Modulo 2^128, each even factor would cost
/// such a product a bit.
class Residue {
public:
  constexpr Residue() = default;
  constexpr explicit Residue(Key any) : value_(reduced((any & prime) + (any >> 127U))) {}

  [[nodiscard]] constexpr Key value() const { return value_; }

  friend constexpr Residue operator+(Residue a, Residue b) { return Residue(a.value_ + b.value_); }
  friend constexpr Residue operator-(Residue a, Residue b) {
    return Residue(a.value_ + (prime - b.value_));
  }
  friend constexpr Residue operator*(Residue a, Residue b) {
    const Key middle = (a.low() * b.high()) + (a.high() * b.low());
    // What passes 2^128 comes back doubled.
    const Key overflow = (a.high() * b.high()) + (middle >> word_bits);
    return Residue(2 * overflow) + Residue(middle << word_bits) + Residue(a.low() * b.low());
  }

private:
  static constexpr Key prime = (Key{1} << 127U) - 1;

  static constexpr Key reduced(Key x) { return x >= prime ? x - prime : x; }
  [[nodiscard]] constexpr Key low() const { return static_cast<Word>(value_); }
  [[nodiscard]] constexpr Key high() const { return value_ >> word_bits; }

  Key value_ = 0;
};

} // namespace sortd::inline v1
