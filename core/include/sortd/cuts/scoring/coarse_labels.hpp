// Losses that are real numbers need 64 bits, which halves a scanner's lanes and rules out the grid.
// Scanners and the grid only give lower bounds, so they can work on losses rounded down to 32 bits.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>

#include "sortd/cuts/scoring/cut_scorer.hpp"
#include "sortd/cuts/scoring/label_gains.hpp"

namespace sortd::inline v1 {

/// How many bits the losses should lose. It is 0 where they fit, or where rounding would not pay.
inline int coarse_shift(const LabelGains& gains, Monitor& monitor) {
  const auto bits = [](std::uint64_t value) { return static_cast<int>(std::bit_width(value)); };
  const int shift =
      bits(static_cast<std::uint64_t>(gains.total_swing())) + bits(gains.labels() - 1) - 31;
  // Beyond this, the rounding of all points adds up to more than the loss of one.
  constexpr std::size_t most_points = 1U << 15U;
  if (shift <= 0 || gains.swings().size() > most_points) {
    return 0;
  }
  Vector<Loss> swings(gains.swings().begin(), gains.swings().end(), &monitor);
  std::ranges::sort(swings);
  const bool is_fine = (swings[swings.size() / 2] >> shift) >= std::ssize(swings);
  // Where swings repeat, many trees tie, and only exact bounds rule those out.
  // NOLINTNEXTLINE(modernize-use-ranges): Clang 14 cannot compile a subrange.
  const auto repeats = swings.end() - std::unique(swings.begin(), swings.end());
  const bool are_varied = 2 * repeats < std::ssize(swings);
  return is_fine && are_varied ? shift : 0;
}

class CoarseScanner final : public SubsetScanner {
public:
  CoarseScanner(std::unique_ptr<SubsetScanner> inner, int shift)
      : inner_(std::move(inner)), shift_(shift) {}

  [[nodiscard]] std::size_t subsets() const override { return inner_->subsets(); }

  void start(Bits points, const std::uint32_t* members, Losses& leaves) override {
    inner_->start(points, members, leaves);
    widen(leaves);
  }

  void scan(const Order& order, Stretches stretches, Losses& stumps) override {
    inner_->scan(order, stretches, stumps);
    widen(stumps);
  }

private:
  void widen(Losses& losses) const {
    for (Loss& loss : std::span(losses).first(subsets())) {
      loss <<= shift_;
    }
  }

  std::unique_ptr<SubsetScanner> inner_;
  int shift_;
};

class CoarseGrid final : public Grid {
public:
  CoarseGrid(std::unique_ptr<Grid> inner, int shift) : inner_(std::move(inner)), shift_(shift) {}

  [[nodiscard]] const Bins& bins() const override { return inner_->bins(); }
  [[nodiscard]] std::size_t least_points() const override { return inner_->least_points(); }

  void fill(Bits points, std::span<const std::uint32_t> roots, Pacer& pacer) override {
    inner_->fill(points, roots, pacer);
  }

  void sides(std::size_t root, std::size_t side, std::array<Loss, 2>* out) const override {
    inner_->sides(root, side, out);
    for (auto& [leaf, stumps] : std::span(out, bins().count())) {
      leaf <<= shift_;
      stumps <<= shift_;
    }
  }

  [[nodiscard]] Loss stump(std::size_t root, std::size_t edge, std::size_t side,
                           std::size_t column) const override {
    return inner_->stump(root, edge, side, column) << shift_;
  }

private:
  std::unique_ptr<Grid> inner_;
  int shift_;
};

} // namespace sortd::inline v1
