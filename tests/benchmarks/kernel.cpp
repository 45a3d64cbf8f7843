// How fast each kernel sums pairs, beside the CPU's popcount. Prints billions of
// (row, pair of features) a second: a popcount of one word does 64 of them.
#include <bit>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <iostream>
#include <vector>

#include "sortd/binary/scoring/pair_sums.hpp"

namespace {

using namespace sortd;

/// The best of many short runs, since the peak is what is asked.
template <class Work> double rate(double work_done, const Work& work) {
  double best = 0;
  for (int turn = 0; turn < 300; ++turn) {
    const auto start = std::chrono::steady_clock::now();
    work();
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    best = std::max(best, work_done / time.count() / 1e9);
  }
  return best;
}

double popcount_rate() {
  constexpr std::size_t words = 256;
  std::vector<Word> bits(words);
  for (std::size_t w = 0; w < words; ++w) {
    bits[w] = scramble(w);
  }
  volatile int sink = 0;
  return rate(words * words * word_bits, [&] {
    run_kernel(supported_kernels().back(), [&](auto) SORTD_INLINE {
      int total = 0;
      for (const Word a : bits) {
#pragma GCC unroll 8
        for (std::size_t w = 0; w < words; ++w) {
          total += std::popcount(a & bits[w]);
        }
      }
      sink = total;
    });
  });
}

double kernel_rate(Kernel kernel, std::size_t features, bool is_light) {
  constexpr std::size_t rows = 1024;
  std::vector<std::uint8_t> cells(rows * features);
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    cells[cell] = scramble(cell) & 1U;
  }
  Monitor monitor;
  Pacer pacer(monitor);
  const Points points({cells.data(), rows, features}, monitor);
  PointValues<std::int16_t> ones(points, 1, monitor);
  ones.values.assign(points.size(), 1);
  if (is_light) {
    ones.find_light(pacer);
  }
  PairSums sums(ones, {.paired = 1, .unpaired = {}}, monitor);
  const std::vector<Word> none(points.words());
  const std::size_t pairs = features * (features - 1) / 2;
  return rate(static_cast<double>(points.size() * pairs), [&] {
    for (const Bits target : {Bits(none), points.all()}) {
      sums.move_to(kernel, target, nullptr, pacer);
    }
  });
}

} // namespace

int main() { // NOLINT(bugprone-exception-escape)
  std::cout << "popcount " << popcount_rate() << '\n';
  for (const Kernel kernel : supported_kernels()) {
    for (const bool is_light : {false, true}) {
      std::cout << name_of(kernel) << (is_light ? " light" : " any");
      for (const std::size_t features : {32U, 81U, 300U}) {
        std::cout << ' ' << kernel_rate(kernel, features, is_light);
      }
      std::cout << '\n';
    }
  }
}
