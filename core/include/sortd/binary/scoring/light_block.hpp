// Adds and removes points with small values, such as unweighted rows, a block at a time. It needs
// AVX2.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <utility>

#include "sortd/binary/scoring/light_rounds.hpp"
#include "sortd/support/buffer.hpp"

namespace sortd::inline v1 {

/// A stand-in for 64-bit lanes and for processors other than x86-64, which have no such block.
template <class Lane> struct LightBlock {
  static constexpr bool exists = false;
  LightBlock(const PointValues<Lane>& /*source*/, Monitor& /*monitor*/) {}
};

#ifdef __x86_64__
/// A block has as many rounds of eight points as can be added up in bytes. See `LightRounds`.
template <class Lane>
  requires(sizeof(Lane) <= 4)
class LightBlock<Lane> {
public:
  static constexpr bool exists = true;

  LightBlock(const PointValues<Lane>& source, Monitor& monitor)
      : source_(&source),
        picks_((source.points->padded_features() / half) * most_rounds * whole, &monitor) {}

  /// Changes the sums over `held` by the light points in which `target` differs.
  void move(Kernel kernel, Bits held, Bits target, const ChannelPlan& plan,
            const SumArrays<Lane>& sums, Pacer& pacer) {
    if (kernel == Kernel::avx512) {
      move_avx512(held, target, plan, sums, pacer);
    } else {
      move_avx2(held, target, plan, sums, pacer);
    }
  }

private:
  using Bytes = __m256i;
  using Sums = typename Simd<std::uint8_t, 32>::Vec;
  using Rounds = LightRounds<Lane>;
  static constexpr std::size_t half = Rounds::half;
  static constexpr std::size_t whole = Rounds::whole;
  static constexpr std::size_t round = 8;
  static constexpr std::size_t most_rounds = Rounds::most;
  static constexpr std::size_t capacity = round * most_rounds;

  SORTD_AVX2 static Bytes load(const std::int8_t* from) { return Rounds::load(from); }
  SORTD_AVX2 static void store(std::int8_t* to, Bytes bytes) { std::memcpy(to, &bytes, whole); }

  [[nodiscard]] std::int8_t* picks(std::size_t t) const {
    return picks_.data() + (t * most_rounds * whole);
  }

  SORTD_AVX2 SORTD_KERNEL void move_avx2(Bits held, Bits target, const ChannelPlan& plan,
                                         const SumArrays<Lane>& sums, Pacer& pacer) {
    move_with<Kernel::avx2>(held, target, plan, sums, pacer);
  }

  SORTD_AVX512 SORTD_KERNEL void move_avx512(Bits held, Bits target, const ChannelPlan& plan,
                                             const SumArrays<Lane>& sums, Pacer& pacer) {
    move_with<Kernel::avx512>(held, target, plan, sums, pacer);
  }

  template <Kernel Own>
  SORTD_AVX2 void move_with(Bits held, Bits target, const ChannelPlan& plan,
                            const SumArrays<Lane>& sums, Pacer& pacer) {
    const Word* light = source_->light.data();
    std::size_t queued = 0;
    for (std::size_t w = 0; w < target.size() || queued > 0;) {
      for (; w < target.size() && queued < capacity; ++w) {
        const Word moving = (held[w] ^ target[w]) & light[w];
        if constexpr (Own == Kernel::avx512) {
          push_avx512(moving, held[w], w, &queue_[queued]);
        } else {
          push(moving, held[w], w, &queue_[queued]);
        }
        queued += static_cast<std::size_t>(std::popcount(moving));
      }
      if (queued > 0) {
        std::fill_n(&queue_[queued], round, static_cast<Row>(source_->moves() - 2));
        const std::size_t rounds = seal(std::min(ceil_div(queued, round), most_rounds), sums.tiles);
        add(Own, rounds, plan, sums, pacer);
        queued -= std::min(queued, rounds * round);
        std::memmove(queue_.data(), &queue_[rounds * round], queued * sizeof(Row));
      }
    }
  }

  /// Queues twice each point's number, plus 1 if it leaves. Writing four at a time, wanted or not,
  /// makes the loop's end easier to predict.
  SORTD_AVX2 static void push(Word moving, Word leaving, std::size_t word, Row* out) {
    do { // NOLINT(*-avoid-do-while)
#pragma GCC unroll 4
      for (int i = 0; i < 4; ++i, moving &= moving - 1) {
        const Word bit = _tzcnt_u64(moving);
        *out++ = static_cast<Row>((2 * ((word * word_bits) + bit)) +
                                  ((leaving >> (bit % word_bits)) & 1U));
      }
    } while (moving != 0);
  }

  /// The same for sixteen points at a time, with no branch.
  SORTD_AVX512 static void push_avx512(Word moving, Word leaving, std::size_t word, Row* out) {
    using Rows = typename Simd<Row, 64>::Vec;
    Rows entering{0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
    entering += static_cast<Row>(2 * word * word_bits);
#pragma GCC unroll 4
    for (unsigned first = 0; first < word_bits; first += 16, entering += 32) {
      const auto wanted = static_cast<__mmask16>(moving >> first);
      const __m512i all =
          _mm512_mask_or_epi32(__m512i(entering), static_cast<__mmask16>(leaving >> first),
                               __m512i(entering), _mm512_set1_epi32(1));
      _mm512_storeu_si512(out, _mm512_mask_compress_epi32(all, wanted, all));
      out += std::popcount(wanted);
    }
  }

  /// Fills in the picks, and the first four channels, of as many rounds as can be added in bytes.
  /// Returns the number of those rounds.
  SORTD_AVX2 std::size_t seal(std::size_t rounds, std::size_t tiles) {
    const auto* packs = source_->packs.data();
    const std::uint8_t* sizes = source_->sizes.data();
    const std::int8_t* masks = source_->points->masks(0);
    const std::size_t stride = source_->points->padded_features();
    std::int8_t* const first = picks(0);
    std::array<unsigned, 2> loads{};
    for (std::size_t r = 0; r < rounds; ++r) {
      std::array<const std::int8_t*, round> rows{};
#pragma GCC unroll 8
      for (std::size_t i = 0; i < round; ++i) {
        const Row entry = queue_[(r * round) + i];
        loads[i / 4] += sizes[entry];
        std::memcpy(&amounts_[4 * ((r * round) + i)], &packs[entry], 4);
        rows[i] = masks + ((entry / 2) * stride);
      }
      if ((loads[0] | loads[1]) > 127) {
        return r;
      }
      for (std::size_t t = 0; t < tiles; t += 2) {
        const Bytes low = pick(rows.data(), t * half);
        const Bytes high = pick(&rows[4], t * half);
        std::int8_t* out = first + (((t * most_rounds) + r) * whole);
        store(out, _mm256_permute2x128_si256(low, high, 0x20));
        store(out + (most_rounds * whole), _mm256_permute2x128_si256(low, high, 0x31));
      }
    }
    return rounds;
  }

  SORTD_AVX2 static Bytes pick(const std::int8_t* const* rows, std::size_t feature) {
    Bytes bits{};
#pragma GCC unroll 4
    for (unsigned i = 0; i < 4; ++i) {
      bits |= load(rows[i] + feature) & _mm256_set1_epi8(static_cast<char>(1U << i));
    }
    return bits;
  }

  SORTD_AVX2 void add(Kernel kernel, std::size_t rounds, const ChannelPlan& plan,
                      const SumArrays<Lane>& sums, Pacer& pacer) {
    std::size_t gathered = 0;
    for (std::size_t i = 0; i < plan.paired + plan.unpaired.size(); ++i) {
      const std::size_t channel = i < plan.paired ? i : plan.unpaired[i - plan.paired];
      pacer.spend(rounds * (4 + sums.tiles));
      if (std::exchange(gathered, channel / 4) != channel / 4) {
        gather(rounds, channel / 4);
      }
      Lane* singles = sums.singles + (channel * sums.stride);
      const int total = sums.tiles <= 2 ? fill_tables<2>(rounds, channel % 4, sums.tiles, singles)
                                        : fill_tables<4>(rounds, channel % 4, sums.tiles, singles);
      sums.totals[channel] = static_cast<Lane>(sums.totals[channel] + total);
      add_singles(rounds, sums.tiles, singles);
      if (i < plan.paired) {
        const Rounds block{rounds, tables_.data(), picks(0)};
        Lane* pairs = sums.pairs + (channel * sums.triangle);
        if (kernel == Kernel::avx512) {
          block.add_pairs_avx512(sums, pairs, pacer);
        } else {
          block.add_pairs(sums, pairs, pacer);
        }
      }
    }
  }

  SORTD_AVX2 void gather(std::size_t rounds, std::size_t pack) {
    const auto* packs = &source_->packs[pack * source_->moves()];
    for (std::size_t r = 0; r < rounds; ++r) {
#pragma GCC unroll 8
      for (std::size_t i = r * round; i < (r + 1) * round; ++i) {
        std::memcpy(&amounts_[4 * i], &packs[queue_[i]], 4);
      }
    }
  }

  /// Makes each round's subset sums of one gathered channel, and returns the sum of all the points.
  /// On the way it adds to the first few tiles of `singles`.
  template <std::size_t Tiles>
  SORTD_AVX2 int fill_tables(std::size_t rounds, std::size_t channel, std::size_t tiles,
                             Lane* singles) {
    // For each point of a round: its place in the subsets that hold it, and "nothing" in the rest.
    alignas(whole) static constexpr auto members = [] {
      std::array<std::int8_t, 4 * whole> places{};
      for (std::size_t at = 0; at < places.size(); ++at) {
        const std::size_t point = at / whole;
        const bool holds = ((at >> point) & 1U) != 0;
        places[at] = static_cast<std::int8_t>(holds ? 4 * point : 0x80);
      }
      return places;
    }();
    Bytes places[4]; // NOLINT(*-avoid-c-arrays): std::array drops attributes.
    for (std::size_t i = 0; i < 4; ++i) {
      places[i] = load(&members[i * whole]) | _mm256_set1_epi8(static_cast<char>(channel));
    }
    const std::int8_t* const first = picks(0);
    Sums all{};
    Sums sums[Tiles]{}; // NOLINT(*-avoid-c-arrays)
    for (std::size_t r = 0; r < rounds; ++r) {
      const Bytes amounts = load(&amounts_[r * whole]);
      Bytes table{};
#pragma GCC unroll 4
      for (const Bytes& own : places) {
        table = _mm256_add_epi8(table, _mm256_shuffle_epi8(amounts, own));
      }
      store(&tables_[r * whole], table);
      all += Sums(table);
#pragma GCC unroll 4
      for (std::size_t t = 0; t < Tiles; ++t) {
        sums[t] +=
            Sums(_mm256_shuffle_epi8(table, load(first + (((t * most_rounds) + r) * whole))));
      }
    }
#pragma GCC unroll 4
    for (std::size_t t = 0; t < Tiles; ++t) {
      if (t < tiles) {
        Rounds::add_halves(Bytes(sums[t]), singles + (t * half));
      }
    }
    return static_cast<std::int8_t>(all[half - 1]) + static_cast<std::int8_t>(all[whole - 1]);
  }

  /// Adds to the sums by feature of the tiles that `fill_tables` does not cover.
  SORTD_AVX2 void add_singles(std::size_t rounds, std::size_t tiles, Lane* singles) const {
    for (std::size_t t = 4; t < tiles; ++t) {
      const std::int8_t* own = picks(t);
      Bytes sum{};
      for (std::size_t at = 0; at < rounds * whole; at += whole) {
        sum = _mm256_add_epi8(sum, _mm256_shuffle_epi8(load(&tables_[at]), load(own + at)));
      }
      Rounds::add_halves(sum, singles + (t * half));
    }
  }

  alignas(whole) std::array<std::int8_t, most_rounds * whole> tables_{};
  alignas(whole) std::array<std::int8_t, most_rounds * whole> amounts_{};
  std::array<Row, capacity + word_bits + round> queue_{};
  const PointValues<Lane>* source_;
  /// By tile, then round.
  Buffer<std::int8_t> picks_;
};

#endif

} // namespace sortd::inline v1
