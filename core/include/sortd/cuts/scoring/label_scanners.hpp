// The subset scanners for label objectives. `Lane` must hold the total swing.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <type_traits>
#include <utility>
#include <vector>

#include "sortd/cuts/scoring/cut_scorer.hpp"
#include "sortd/cuts/scoring/label_gains.hpp"
#include "sortd/cuts/scoring/lanes.hpp"

namespace sortd::inline v1 {

/// With two labels, the best cut is where the running sum of differences is least or largest.
/// `Difference` must hold that of each point.
template <class Lane, class Difference = Lane> class TwoLabelScanner final : public SubsetScanner {
public:
  TwoLabelScanner(const LabelGains& gains, Kernel kernel, Monitor& monitor)
      : kernel_(kernel), terms_(&monitor) {
    terms_.reserve(gains.differences().size());
    for (const Loss difference : gains.differences()) {
      terms_.push_back({static_cast<Difference>(difference), 0});
    }
  }

  [[nodiscard]] std::size_t subsets() const override { return count; }

  void start(Bits points, const std::uint32_t* members, Losses& leaves) override {
    Values totals{};
    Values swings{};
    run_kernel(kernel_, [&](auto bytes) SORTD_INLINE {
      Lanes<Lane, count, bytes> total;
      Lanes<Lane, count, bytes> swing;
      Term* terms = terms_.data();
      for_each_bit(points, [&](std::size_t point) SORTD_INLINE {
        terms[point].members = static_cast<Members>(members[point]);
        const Term term = terms[point];
        total.add(term.difference, term.members);
        swing.add(static_cast<Lane>(std::abs(term.difference)), term.members);
      });
      total.store(totals.data());
      swing.store(swings.data());
    });
    for (std::size_t i = 0; i < count; ++i) {
      losses_[0][i] = (Loss{swings[i]} - totals[i]) / 2;
      losses_[1][i] = losses_[0][i] + totals[i];
      leaves[i] = std::min(losses_[0][i], losses_[1][i]);
    }
  }

  void scan(const Order& order, Stretches stretches, Losses& stumps) override {
    Values lows{};
    Values highs{};
    run_kernel(kernel_, [&](auto bytes) SORTD_INLINE {
      Lanes<Lane, count, bytes> sum;
      Lanes<Lane, count, bytes> least;
      Lanes<Lane, count, bytes> most;
      const Term* terms = terms_.data();
      for (std::size_t begin = 0; const auto [end, open] : stretches) {
        Lanes<Lane, count, bytes> own_least;
        Lanes<Lane, count, bytes> own_most;
        for (const std::uint32_t item : order.items.first(end).subspan(std::exchange(begin, end))) {
          if (Order::starts_value(item)) {
            own_least.keep_min(sum);
            own_most.keep_max(sum);
          }
          const Term& term = terms[Order::point_of(item)];
          sum.add(term.difference, term.members);
        }
        own_least.keep_only(open);
        own_most.keep_only(open);
        least.keep_min(own_least);
        most.keep_max(own_most);
      }
      least.store(lows.data());
      most.store(highs.data());
    });
    for (std::size_t i = 0; i < count; ++i) {
      stumps[i] = std::min(losses_[0][i] + lows[i], losses_[1][i] - highs[i]);
    }
  }

private:
  static constexpr std::size_t count = line_bytes / sizeof(Lane);
  using Values = std::array<Lane, count>;

  using Members = std::conditional_t<(count > 16), std::uint32_t, std::uint16_t>;

  /// Side by side, so that a point of a large table is one miss of the cache.
  struct Term {
    Difference difference;
    Members members;
  };

  Kernel kernel_;
  Vector<Term> terms_;
  /// By label and subset.
  std::array<std::array<Loss, count>, 2> losses_{};
};

/// Keeps two running gains for each label: of one leaf with that label, and of two leaves whose
/// second has it. The second leaf may start at any cut, after the best first leaf. That best only
/// grows, so a label need not look at it until a point gains from the label.
template <class Lane> class ManyLabelScanner final : public SubsetScanner {
public:
  ManyLabelScanner(const LabelGains& gains, Kernel kernel)
      : gains_(&gains), kernel_(kernel), totals_(gains.labels()), of_one_(gains.labels()),
        of_two_(gains.labels()) {}

  [[nodiscard]] std::size_t subsets() const override { return count; }

  void start(Bits points, const std::uint32_t* members, Losses& leaves) override {
    members_ = members;
    std::ranges::fill(totals_, Line{});
    run_kernel(kernel_, [&](auto bytes) SORTD_INLINE {
      Lanes<Lane, count, bytes> swing;
      const auto read = gains_->reader();
      const Loss* swings = gains_->swings().data();
      Line* totals = totals_.data();
      for_each_bit(points, [&](std::size_t point) SORTD_INLINE {
        swing.add(static_cast<Lane>(swings[point]), members[point]);
        read(point, [&](Loss amount, std::size_t label) SORTD_INLINE {
          Lanes<Lane, count, bytes> total;
          total.load(totals[label].data());
          total.add(static_cast<Lane>(amount), members[point]);
          total.store(totals[label].data());
        });
      });
      swing.store(swings_.data());
    });
    for (std::size_t i = 0; i < count; ++i) {
      Lane best = 0;
      for (const Line& total : totals_) {
        best = std::max(best, total[i]);
      }
      leaves[i] = swings_[i] - best;
    }
  }

  void scan(const Order& order, Stretches stretches, Losses& stumps) override {
    std::ranges::fill(of_one_, Line{});
    std::ranges::fill(of_two_, Line{});
    Line gained{};
    run_kernel(kernel_,
               [&](auto bytes) SORTD_INLINE { best_gains<bytes>(order, stretches, gained); });
    for (std::size_t i = 0; i < count; ++i) {
      stumps[i] = swings_[i] - gained[i];
    }
  }

private:
  static constexpr std::size_t count = line_bytes / sizeof(Lane);
  struct alignas(line_bytes) Line : std::array<Lane, count> {};

  template <std::size_t Bytes>
  SORTD_INLINE void best_gains(const Order& order, Stretches stretches, Line& out) {
    using L = Lanes<Lane, count, Bytes>;
    L best_one;
    L at_cut;
    Line* of_one = of_one_.data();
    Line* of_two = of_two_.data();
    const auto read = gains_->reader();
    const std::uint32_t* all_members = members_;
    for (std::size_t begin = 0; const auto [end, open] : stretches) {
      L mask;
      mask.add(-1, open);
      for (const std::uint32_t item : order.items.first(end).subspan(std::exchange(begin, end))) {
        if (Order::starts_value(item)) {
          L::each([&](std::size_t i) SORTD_INLINE {
            L::S::keep_max(at_cut.part[i], best_one.part[i] & mask.part[i]);
          });
        }
        const std::uint32_t members = all_members[Order::point_of(item)];
        read(Order::point_of(item), [&](Loss amount, std::size_t label) SORTD_INLINE {
          L one;
          L two;
          one.load(of_one[label].data());
          two.load(of_two[label].data());
          two.keep_max(at_cut);
          one.add(static_cast<Lane>(amount), members);
          two.add(static_cast<Lane>(amount), members);
          best_one.keep_max(one);
          one.store(of_one[label].data());
          two.store(of_two[label].data());
        });
      }
    }
    // The points after the last stretch gain what is left of the totals.
    L best;
    for (std::size_t label = 0; label < totals_.size(); ++label) {
      L one;
      L two;
      L total;
      one.load(of_one[label].data());
      two.load(of_two[label].data());
      total.load(totals_[label].data());
      two.keep_max(at_cut);
      L::each([&](std::size_t i) SORTD_INLINE { two.part[i] += total.part[i] - one.part[i]; });
      best.keep_max(two);
    }
    best.store(out.data());
  }

  const LabelGains* gains_;
  Kernel kernel_;
  const std::uint32_t* members_ = nullptr;
  Line swings_{};
  /// By label.
  std::vector<Line> totals_;
  std::vector<Line> of_one_;
  std::vector<Line> of_two_;
};

} // namespace sortd::inline v1
