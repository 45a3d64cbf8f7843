// The grid of a label objective. `Lane` must hold the total swing, and that times the number of
// labels if a point can gain from several.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "sortd/cuts/scoring/cut_scorer.hpp"
#include "sortd/cuts/scoring/label_gains.hpp"
#include "sortd/cuts/scoring/lanes.hpp"
#include "sortd/support/buffer.hpp"

namespace sortd::inline v1 {

/// A pair of columns takes one addition for each point, whatever the number of labels, and serves
/// both as root and as stump. A stump that cuts inside a bin costs no less than it would without
/// that bin's points.
///
/// There is a channel for each label's gains and, if needed, one for the swing less all the gains.
template <class Lane, std::size_t Count> class LabelGrid final : public Grid {
public:
  LabelGrid(const LabelGains& gains, const Bins& bins, std::size_t columns, Kernel kernel,
            Monitor& monitor)
      : gains_(&gains), bins_(&bins), columns_(columns), kernel_(kernel),
        channels_(gains.labels() + (gains.are_single() ? 0 : 1)),
        points_(most_items(gains), &monitor), amounts_(most_items(gains), &monitor),
        offsets_(most_items(gains), &monitor), places_(most_items(gains), &monitor),
        own_bins_(columns * most_items(gains), &monitor), sums_(channels_ * cells, &monitor),
        leaves_((4 * cells) + Count, &monitor), stumps_(2 * columns * columns, &monitor),
        root_leaves_(2 * columns, &monitor), least_stumps_(2 * columns, &monitor) {
    std::fill_n(leaves_.data(), Count, 0);
  }

  [[nodiscard]] const Bins& bins() const override { return *bins_; }
  [[nodiscard]] std::size_t least_points() const override { return Count * Count / 8; }

  void fill(Bits points, std::span<const std::uint32_t> roots, Pacer& pacer) override {
    gather(points, pacer);
    enum class Role : std::uint8_t { stump, root, finished_root };
    std::vector<Role> roles(columns_, Role::stump);
    for (const std::size_t root : roots) {
      roles[root] = Role::root;
    }
    for (const std::size_t root : roots) {
      roles[root] = Role::stump;
      for (std::size_t column = 0; column < columns_; ++column) {
        if (roles[column] != Role::finished_root) {
          pacer.spend(items_ + (channels_ * Count * 8));
          run_kernel(kernel_, [&](auto bytes) SORTD_INLINE {
            cross<Simd<Lane, bytes>>(root, column, roles[column] == Role::root);
          });
        }
      }
      roles[root] = Role::finished_root;
      for (const std::size_t side : {low, high}) {
        Line& least = least_stumps_.data()[(2 * root) + side] = stumps(root, 0, side);
        for (std::size_t column = 1; column < columns_; ++column) {
          std::ranges::transform(least, stumps(root, column, side), least.begin(),
                                 std::ranges::min);
        }
      }
    }
  }

  void sides(std::size_t root, std::size_t side, std::array<Loss, 2>* out) const override {
    for (std::size_t edge = 0; edge < Count; ++edge) {
      out[edge] = {root_leaves_.data()[(2 * root) + side][edge],
                   least_stumps_.data()[(2 * root) + side][edge]};
    }
  }

  [[nodiscard]] Loss stump(std::size_t root, std::size_t edge, std::size_t side,
                           std::size_t column) const override {
    return stumps(root, column, side)[edge];
  }

private:
  /// A value for each edge or bin of one column.
  using Line = std::array<Lane, Count>;

  static constexpr std::size_t cells = Count * Count;

  static std::size_t most_items(const LabelGains& gains) {
    return gains.count() + (gains.are_single() ? 0 : gains.swings().size());
  }

  [[nodiscard]] Line& stumps(std::size_t root, std::size_t column, std::size_t side) const {
    return stumps_.data()[(((root * columns_) + column) * 2) + side];
  }
  /// By the edge of the second column and then of the first: the leaves on these sides of them.
  [[nodiscard]] Lane* leaves(std::size_t first_side, std::size_t second_side) const {
    return leaves_.data() + Count + (((2 * first_side) + second_side) * cells);
  }

  /// Lists what each point adds to which channel, with its bins.
  [[gnu::flatten]] void gather(Bits points, Pacer& pacer) {
    std::size_t size = 0;
    Point* __restrict owners = points_.data();
    Lane* __restrict amounts = amounts_.data();
    std::uint32_t* __restrict offsets = offsets_.data();
    const auto add = [&](std::size_t point, Loss amount, std::size_t channel) {
      owners[size] = static_cast<Point>(point);
      amounts[size] = static_cast<Lane>(amount);
      offsets[size++] = static_cast<std::uint32_t>(channel * cells);
    };
    const auto read = gains_->reader();
    const Loss* swings = gains_->swings().data();
    for_each_bit(points, [&](std::size_t point) {
      Loss rest = swings[point];
      read(point, [&](Loss amount, std::size_t label) {
        add(point, amount, label);
        rest -= amount;
      });
      if (rest != 0) {
        add(point, rest, gains_->labels());
      }
    });
    items_ = size;
    for (std::size_t column = 0; column < columns_; ++column) {
      pacer.spend(size);
      const std::uint8_t* __restrict bins = bins_->of(column);
      std::uint8_t* __restrict own = own_bins_.data() + (column * size);
#pragma GCC unroll 8
      for (std::size_t i = 0; i < size; ++i) {
        own[i] = bins[owners[i]];
      }
    }
  }

  /// The first column is a root.
  template <class S>
  SORTD_INLINE void cross(std::size_t first, std::size_t second, bool are_both_roots) {
    count(first, second);
    for (std::size_t channel = 0; channel < channels_; ++channel) {
      accumulate<S>(sums_.data() + (channel * cells));
    }
    price_leaves<S>();
    for (const std::size_t side : {low, high}) {
      std::copy_n(leaves(side, low) + cells - Count, Count,
                  root_leaves_.data()[(2 * first) + side].data());
      bound_along_second<S>(first, second, side);
      if (are_both_roots) {
        bound_along_first<S>(first, second, side);
      }
    }
  }

  SORTD_INLINE void count(std::size_t first, std::size_t second) {
    const std::size_t size = items_;
    const std::uint8_t* __restrict across = own_bins_.data() + (first * size);
    const std::uint8_t* __restrict down = own_bins_.data() + (second * size);
    const std::uint32_t* __restrict offsets = offsets_.data();
    std::uint32_t* __restrict places = places_.data();
    for (std::size_t i = 0; i < size; ++i) {
      places[i] = offsets[i] + (std::uint32_t{down[i]} * std::uint32_t{Count}) + across[i];
    }
    Lane* sums = sums_.data();
    const Lane* amounts = amounts_.data();
    std::fill_n(sums, channels_ * cells, 0);
#pragma GCC unroll 4
    for (std::size_t i = 0; i < size; ++i) {
      sums[places[i]] = static_cast<Lane>(sums[places[i]] + amounts[i]);
    }
  }

  /// Makes each cell the sum of those up to it in both directions.
  template <class S> SORTD_INLINE static void accumulate(Lane* table) {
    using L = Lanes<Lane, Count, sizeof(typename S::Vec)>;
    L running;
    for (Lane* line = table; line < table + cells; line += Count) {
      typename S::Vec before{};
      L::each([&](std::size_t i) SORTD_INLINE {
        typename S::Vec own;
        S::load(own, line + (i * S::lanes));
        S::add_up(own);
        if (i > 0) {
          S::add_last(own, before);
        }
        before = own;
        S::store(line + (i * S::lanes), running.part[i] += own);
      });
    }
  }

  template <class S> SORTD_INLINE void price_leaves() {
    using Vec = typename S::Vec;
    using Four = Lanes<Lane, 4 * S::lanes, sizeof(Vec)>;
    const std::size_t labels = gains_->labels();
    const std::size_t channels = channels_;
    for (std::size_t at = 0; at < cells; at += S::lanes) {
      Four swing;
      Four best;
      const Lane* table = sums_.data();
      for (std::size_t channel = 0; channel < channels; ++channel, table += cells) {
        Vec own;
        Vec all;
        Vec own_total;
        Vec total;
        S::load(own, table + at);
        S::load(all, table + cells - Count + (at % Count));
        Four::broadcast(own_total, table[at | (Count - 1)], ~0U, 0);
        Four::broadcast(total, table[cells - 1], ~0U, 0);
        const Four gains{{own, all - own, own_total - own, (total - own_total) - (all - own)}};
        Four::each([&](std::size_t i) SORTD_INLINE { swing.part[i] += gains.part[i]; });
        if (channel < labels) {
          best.keep_max(gains);
        }
      }
      Four::each([&](std::size_t i) SORTD_INLINE {
        S::store(leaves(i / 2, i % 2) + at, swing.part[i] - best.part[i]);
      });
    }
  }

  /// The first column is the root.
  template <class S>
  SORTD_INLINE void bound_along_second(std::size_t first, std::size_t second, std::size_t side) {
    const std::uint8_t* is_wide = bins_->is_wide(second);
    for (std::size_t edge = 0; edge < Count; edge += S::lanes) {
      const Lane* lows = leaves(side, low) + edge;
      const Lane* highs = leaves(side, high) + edge;
      typename S::Vec least;
      S::load(least, highs);
      for (std::size_t bin = 1; bin < Count; ++bin) {
        typename S::Vec below;
        typename S::Vec above;
        S::load(below, lows + ((bin - is_wide[bin]) * Count));
        S::load(above, highs + (bin * Count));
        S::keep_min(least, below + above);
      }
      S::store(&stumps(first, second, side)[edge], least);
    }
  }

  /// The second column is the root.
  template <class S>
  SORTD_INLINE void bound_along_first(std::size_t first, std::size_t second, std::size_t side) {
    using L = Lanes<Lane, Count, sizeof(typename S::Vec)>;
    Line masks;
    std::transform(bins_->is_wide(first), bins_->is_wide(first) + Count, masks.begin(),
                   [](std::uint8_t is_wide) { return static_cast<Lane>(-is_wide); });
    L wide;
    wide.load(masks.data());
    for (std::size_t edge = 0; edge < Count; ++edge) {
      typename S::Vec least{};
      L::each([&](std::size_t i) SORTD_INLINE {
        const std::size_t at = (edge * Count) + (i * S::lanes);
        typename S::Vec below;
        typename S::Vec before;
        typename S::Vec both;
        S::load(below, leaves(low, side) + at);
        S::load(before, leaves(low, side) + at - 1);
        S::load(both, leaves(high, side) + at);
        both += (before & wide.part[i]) | (below & ~wide.part[i]);
        i == 0 ? void(least = both) : S::keep_min(least, both);
      });
      stumps(second, first, side)[edge] = S::least_lane(least);
    }
  }

  const LabelGains* gains_;
  const Bins* bins_;
  std::size_t columns_;
  Kernel kernel_;
  std::size_t channels_;
  /// By item: its point, what it adds, where its channel starts, and its cell for the last pair.
  std::size_t items_ = 0;
  Buffer<Point> points_;
  Buffer<Lane> amounts_;
  Buffer<std::uint32_t> offsets_;
  Buffer<std::uint32_t> places_;
  /// By column and item.
  Buffer<std::uint8_t> own_bins_;
  Buffer<Lane> sums_;
  /// Has a spare line in front, for loads that start one lane before a line.
  Buffer<Lane> leaves_;
  Buffer<Line> stumps_;
  Buffer<Line> root_leaves_;
  Buffer<Line> least_stumps_;
};

} // namespace sortd::inline v1
