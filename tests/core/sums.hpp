// The kernels' sums, and the sketches, against plain loops.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "checks.hpp"

namespace checks {

inline std::vector<Word> random_part(oracle::Problem& problem, Bits whole, std::size_t percent) {
  std::vector<Word> part(whole.size());
  for_each_bit(whole, [&](std::size_t point) {
    if (problem.below(100) < percent) {
      set_bit(part, point);
    }
  });
  return part;
}

template <class Lane>
bool has_plain_sums(const PairSums<Lane>& sums, const PointValues<Lane>& source, Bits set,
                    std::size_t channel, Feature a) {
  const Points& points = *source.points;
  Loss total = 0;
  std::vector<Loss> singles(points.features());
  std::vector<Loss> pairs(points.features());
  for_each_bit(set, [&](std::size_t point) {
    const Loss value = source.values[(point * source.channels) + channel];
    total += value;
    for (Feature b = 0; b < points.features(); ++b) {
      singles[b] += has_bit(points.column(b), point) ? value : 0;
      pairs[b] += has_bit(points.column(a), point) && has_bit(points.column(b), point) ? value : 0;
    }
  });
  std::vector<Lane> line(sums.stride());
  sums.copy_line(channel, a, line.data());
  return total == sums.total(channel) &&
         std::equal(singles.begin(), singles.end(), sums.singles(channel)) &&
         std::equal(pairs.begin(), pairs.end(), line.begin());
}

/// A side that is read from its parent against one that is summed.
template <class Lane>
bool reads_side(const PairSums<Lane>& parent, const PointValues<Lane>& source, Bits set,
                Literal side, Kernel kernel) {
  const Points& points = *source.points;
  Monitor monitor;
  Pacer pacer(monitor);
  std::vector<Word> part(set.size());
  select(set, points.column(side.feature), side.side, part);
  PairSums<Lane> summed(source, {0, {0, 1, 2}}, monitor);
  PairSums<Lane> read(source, {0, {0, 1, 2}}, monitor);
  summed.move_to(Kernel::portable, part, nullptr, pacer);
  run_kernel(kernel, [&](auto width) SORTD_INLINE {
    read.read_side(parent, side, 2);
    read.template mark_splitters<width>(3);
  });
  bool is_right = read.total(2) == summed.total(2) && read.total(3) == 2;
  for (Feature f = 0; f < points.features(); ++f) {
    bool holds = false;
    bool fails = false;
    for_each_bit(part, [&](std::size_t point) {
      (has_bit(points.column(f), point) ? holds : fails) = true;
    });
    is_right = is_right && read.singles(0)[f] == summed.singles(0)[f] &&
               read.singles(1)[f] == summed.singles(1)[f] &&
               read.singles(3)[f] == 1 - int{!holds} + int{!fails};
  }
  return is_right;
}

/// Values of one sign fill the bytes soonest. With `largest` above 31, some points are not light.
template <class Lane> void check_sums(Tally& tally, Loss largest) {
  oracle::Problem problem(tally.seed, 600, 9 + ((std::size_t{7} * tally.seed) % 64));
  Monitor monitor;
  Pacer pacer(monitor);
  const Points points(problem.table(), monitor);
  constexpr std::size_t channels = 5;
  PointValues<Lane> source(points, channels, monitor);
  for (std::size_t point = 0; point < points.size(); ++point) {
    const auto values = source.add_point();
    const auto size = static_cast<Loss>(1 + problem.below(static_cast<std::size_t>(largest)));
    for (std::size_t channel = 0; channel < channels; ++channel) {
      const bool is_negative = channel == 1 || (channel > 1 && problem.below(2) == 0);
      values[channel] = static_cast<Lane>(is_negative ? -size : size);
    }
  }
  source.find_light(pacer);
  for (const Kernel kernel : supported_kernels()) {
    PairSums<Lane> parent(source, {channels, {}}, monitor);
    PairSums<Lane> sums(source, {channels, {}}, monitor);
    const std::vector<Word> whole = random_part(problem, points.all(), 95);
    parent.move_to(kernel, whole, nullptr, pacer);
    std::vector<Word> set = whole;
    // From no points, from the parent's, from its own and, at 0, from the sibling's.
    for (const std::size_t percent : {2U, 90U, 50U, 0U, 45U}) {
      if (percent == 0) {
        select(whole, set, false, set);
      } else {
        set = random_part(problem, whole, percent);
      }
      sums.move_to(kernel, set, &parent, pacer);
      const auto feature = static_cast<Feature>(problem.below(points.features()));
      tally.expect(has_plain_sums(sums, source, set, problem.below(channels), feature));
      tally.expect(reads_side(sums, source, set, {feature, problem.below(2) == 0}, kernel));
    }
  }
}

/// A set is its own nearest, however many words it has.
inline void check_sketches(Tally& tally) {
  oracle::Problem problem(tally.seed, 1, 1);
  const std::vector<Word> all = full_set(40 + (std::size_t{997} * tally.seed * tally.seed));
  std::vector<std::vector<Word>> sets;
  Sketches sketches;
  for (std::size_t place = 0; place < 3; ++place) {
    sketches.put(place, sets.emplace_back(random_part(problem, all, 50)));
  }
  std::array<std::size_t, 4> places{};
  const auto found = sketches.nearest(sets[1], places);
  tally.expect(found.size() == 3 && found.front() == 1);
}

} // namespace checks
