// The exact leaves of a label objective, on both sides of the cuts of a column.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <span>
#include <vector>

#include "sortd/cuts/scoring/cut_scorer.hpp"
#include "sortd/cuts/scoring/label_gains.hpp"

namespace sortd::inline v1 {

class LabelCutScorer final : public CutScorer {
public:
  LabelCutScorer(const LabelGains& gains, Pacer& pacer)
      : gains_(&gains), pacer_(&pacer), totals_(gains.labels()) {}

  void losses(const Order& order, Positions cuts, std::array<Loss, 2>* out) override {
    if (gains_->labels() == 2) {
      for (const auto all = sum_two(order, cuts, out);
           std::array<Loss, 2>& own : std::span(out, cuts.size())) {
        own = {std::min(+own[0], +own[1]), std::min(all[0] - own[0], all[1] - own[1])};
      }
      return;
    }
    walk(order, cuts, [&](std::size_t cut, std::size_t side, Loss loss) { out[cut][side] = loss; });
  }

  void leaves(const Order& order, Positions cuts, std::array<Leaf, 2>* out) override {
    pacer_->spend(cuts.size() * totals_.size());
    if (gains_->labels() == 2) {
      std::vector<std::array<Loss, 2>> lows(cuts.size());
      for (const auto all = sum_two(order, cuts, lows.data()); const auto& own : lows) {
        *out++ = {best_label(2, [&](std::size_t k) { return own[k]; }),
                  best_label(2, [&](std::size_t k) { return all[k] - own[k]; })};
      }
      return;
    }
    walk(order, cuts, [&](std::size_t cut, std::size_t side, Loss loss) {
      out[cut][side] = best_label(totals_.size(), [&](std::size_t k) { return -totals_[k]; });
      out[cut][side].loss = loss;
    });
  }

  /// With two labels, the best cut is where the running sum of differences is least or largest.
  std::optional<BestCut> best_cut(const Order& order, std::size_t first,
                                  std::size_t last) override {
    const auto differences = gains_->small_differences();
    if (differences.empty()) {
      return std::nullopt;
    }
    pacer_->spend(order.size());
    // A sum and its position share a word, so that no branch has to choose.
    constexpr Loss one = Loss{1} << 32U;
    Loss sum = 0;
    Loss swing = 0;
    std::array<Loss, 2> least{};
    const auto take = [&](std::size_t position) {
      sum += differences[order[position]] * one;
      swing += std::abs(differences[order[position]]);
    };
    std::size_t at = 0;
    for (; at < first; ++at) {
      take(at);
    }
    for (; at <= last; ++at) {
      const Loss is_cut = Order::starts_value(order.items[at]) ? -1 : 0;
      least[0] = std::min(least[0], (static_cast<Loss>(at) + sum) & is_cut);
      least[1] = std::min(least[1], (static_cast<Loss>(at) - sum) & is_cut);
      take(at);
    }
    for (; at < order.size(); ++at) {
      take(at);
    }
    const std::array leaves{(swing - (sum / one)) / 2, (swing + (sum / one)) / 2};
    const Loss best = std::min(least[0] + (leaves[0] * one), least[1] + (leaves[1] * one));
    return BestCut{std::min(leaves[0], leaves[1]), best / one,
                   static_cast<std::size_t>(best % one)};
  }

  /// A row of segments saves the gains of their labels, less a penalty for each but the first. For
  /// each label, this keeps the most saved by one segment and by several, if the last has that
  /// label.
  bool segment(const Order& order, Positions cuts, const Pricing& pricing,
               std::array<SideBound, 2>* out) override {
    const std::size_t labels = totals_.size();
    pacer_->spend(2 * (order.size() + (cuts.size() * labels)));
    several_.resize(labels);
    for (const std::size_t side : {low, high}) {
      std::ranges::fill(totals_, 0);
      std::ranges::fill(several_, -pricing.penalty);
      Cost worst = pricing.penalty;
      Cost by_one = 0;
      Cost by_several = -pricing.penalty;
      const auto take = [&, read = gains_->reader()](Point point) {
        worst += gains_->swings()[point] * pricing.scale;
        read(point, [&](Loss amount, std::size_t label) {
          by_one = std::max(by_one, totals_[label] += amount * pricing.scale);
          by_several = std::max(by_several, several_[label] += amount * pricing.scale);
        });
      };
      for (std::size_t step = 0, taken = 0; step < cuts.size(); ++step) {
        const std::size_t cut = side == low ? step : cuts.size() - 1 - step;
        for (; taken < (side == low ? cuts[cut] : order.size() - cuts[cut]); ++taken) {
          take(order[side == low ? taken : order.size() - 1 - taken]);
        }
        const Cost anew = std::max(by_one, by_several) - pricing.penalty;
        for (Cost& saved : several_) {
          saved = std::max(saved, anew);
        }
        by_several = std::max(by_several, anew);
        out[cut][side] = {worst - by_one, worst - by_several};
      }
    }
    return true;
  }

private:
  /// Visits each side with its loss, while `totals_` has its gains. Gains only grow on the way.
  template <class Visit> void walk(const Order& order, Positions cuts, const Visit& visit) {
    pacer_->spend(2 * order.size());
    Loss swing = 0;
    Loss best = 0;
    const auto take = [&, read = gains_->reader(), swings = gains_->swings(),
                       totals = totals_.data()](Point point) {
      swing += swings[point];
      read(point,
           [&](Loss amount, std::size_t label) { best = std::max(best, totals[label] += amount); });
    };
    std::ranges::fill(totals_, 0);
    for (std::size_t cut = 0, at = 0; cut < cuts.size(); ++cut) {
      for (; at < cuts[cut]; ++at) {
        take(order[at]);
      }
      visit(cut, low, swing - best);
    }
    std::ranges::fill(totals_, swing = best = 0);
    for (std::size_t cut = cuts.size(), at = order.size(); cut-- > 0;) {
      for (; at > cuts[cut]; --at) {
        take(order[at - 1]);
      }
      visit(cut, high, swing - best);
    }
  }

  /// Writes the losses of two labels below each cut, and returns those of all the points.
  std::array<Loss, 2> sum_two(const Order& order, Positions cuts, std::array<Loss, 2>* out) {
    pacer_->spend(order.size());
    const auto small = gains_->small_differences();
    return small.empty() ? sum_two(gains_->differences().data(), order, cuts, out)
                         : sum_two(small.data(), order, cuts, out);
  }

  template <class Difference>
  static std::array<Loss, 2> sum_two(const Difference* differences, const Order& order,
                                     Positions cuts, std::array<Loss, 2>* out) {
    const std::uint32_t* items = order.items.data();
    Loss difference = 0;
    Loss second = 0;
    const auto take = [&](std::size_t position) {
      const auto own = Loss{differences[Order::point_of(items[position])]};
      difference += own;
      second += own & ~(own >> 63);
    };
    std::size_t at = 0;
    for (const std::uint32_t cut : cuts) {
      // Most cuts lie one point after the last, so the first step is taken outside the loop.
      if (at < cut) {
        take(at++);
      }
      while (at < cut) [[unlikely]] {
        take(at++);
      }
      *out++ = {second - difference, second};
    }
    while (at < order.size()) {
      take(at++);
    }
    return {second - difference, second};
  }

  const LabelGains* gains_;
  Pacer* pacer_;
  std::vector<Loss> totals_;
  std::vector<Cost> several_;
};

} // namespace sortd::inline v1
