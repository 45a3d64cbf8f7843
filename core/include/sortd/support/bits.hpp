// Sets of small integers as words of bits, and the 128-bit keys that name them.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace sortd::inline v1 {

using Word = std::uint64_t;
using Bits = std::span<const Word>;
__extension__ using Key = unsigned __int128;

inline constexpr std::size_t word_bits = 64;

constexpr std::size_t ceil_div(std::size_t a, std::size_t b) { return (a + b - 1) / b; }

/// The SplitMix64 finalizer: a bijection that spreads every input bit over the output.
constexpr Word scramble(Word x) {
  x += 0x9E3779B97F4A7C15ULL;
  x = (x ^ (x >> 30U)) * 0xBF58476D1CE4E5B9ULL;
  x = (x ^ (x >> 27U)) * 0x94D049BB133111EBULL;
  return x ^ (x >> 31U);
}

constexpr Key random_key(Word seed) {
  return (Key{scramble(2 * seed)} << word_bits) | scramble((2 * seed) + 1);
}

/// Hashes a key for the standard containers.
struct HighWord {
  std::size_t operator()(Key key) const { return static_cast<std::size_t>(key >> word_bits); }
};

/// A table key for up to three ids. No two triples share one.
constexpr Key key_of_ids(std::uint32_t a, std::uint32_t b, std::uint32_t c = 0) {
  const Word low = (Word{a} << 32U) | b;
  return (Key{scramble(low ^ scramble(c))} << word_bits) | low;
}

inline bool has_bit(Bits bits, std::size_t index) {
  return ((bits[index / word_bits] >> (index % word_bits)) & 1U) != 0;
}

inline void set_bit(std::span<Word> bits, std::size_t index) {
  bits[index / word_bits] |= Word{1} << (index % word_bits);
}

inline std::vector<Word> full_set(std::size_t size) {
  std::vector<Word> bits(ceil_div(size, word_bits), ~Word{0});
  if (size % word_bits != 0) {
    bits.back() >>= word_bits - (size % word_bits);
  }
  return bits;
}

/// Writes the members of `bits` on one side of a test. `out` may be `bits` itself.
inline void select(Bits bits, Bits test, bool side, std::span<Word> out) {
  const Word flip = side ? 0 : ~Word{0};
  for (std::size_t w = 0; w < bits.size(); ++w) {
    out[w] = bits[w] & (test[w] ^ flip);
  }
}

/// The number of members of `bits` on one side of a test.
inline std::uint32_t count_on(Bits bits, Bits test, bool side) {
  const Word flip = side ? 0 : ~Word{0};
  std::uint32_t count = 0;
  for (std::size_t w = 0; w < bits.size(); ++w) {
    count += static_cast<std::uint32_t>(std::popcount(bits[w] & (test[w] ^ flip)));
  }
  return count;
}

/// Always inlined, so that a kernel's visitor is compiled for the kernel's instructions.
template <class Visit>
[[gnu::always_inline]] inline void for_each_bit(Word word, std::size_t first, const Visit& visit) {
  for (; word != 0; word &= word - 1) {
    visit(first + static_cast<std::size_t>(std::countr_zero(word)));
  }
}

template <class Visit>
[[gnu::always_inline]] inline void for_each_bit(Bits bits, const Visit& visit) {
  for (std::size_t w = 0; w < bits.size(); ++w) {
    for_each_bit(bits[w], w * word_bits, visit);
  }
}

/// Names a set by a random linear hash of 128 bits. Keys are trusted and sets are not compared:
/// two given sets collide with probability 2^-65 at worst and near 2^-128 as a rule.
/// Being linear, the key of one side of a split is the parent's key minus the other side's.
class SetHasher {
public:
  explicit SetHasher(std::size_t words = 0) : multipliers_(words) {
    for (std::size_t w = 0; w < words; ++w) {
      multipliers_[w] = random_key(w);
    }
  }

  /// The key of the intersection of two sets.
  [[nodiscard]] Key operator()(Bits a, Bits b) const {
    Key key = 0;
    for (std::size_t w = 0; w < a.size(); ++w) {
      key += multipliers_[w] * (a[w] & b[w]);
    }
    return key;
  }

private:
  std::vector<Key> multipliers_;
};

} // namespace sortd::inline v1
