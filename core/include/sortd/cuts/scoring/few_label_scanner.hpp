// The subset scanner for three or four labels where a point gains from several, as with rewards.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "sortd/cuts/scoring/cut_scorer.hpp"
#include "sortd/cuts/scoring/label_gains.hpp"
#include "sortd/cuts/scoring/lanes.hpp"

namespace sortd::inline v1 {

/// Each point updates every label, so that all running sums stay in registers and nothing branches.
/// The sums are of each label's loss less that of label 0. The total swing must fit 32 bits.
template <std::size_t Labels> class FewLabelScanner final : public SubsetScanner {
public:
  FewLabelScanner(const LabelGains& gains, Kernel kernel, Monitor& monitor)
      : kernel_(kernel), terms_(gains.swings().size(), &monitor) {
    for (std::size_t point = 0; point < terms_.size(); ++point) {
      std::array<Loss, Labels> own{};
      gains.reader()(point, [&](Loss amount, std::size_t label) { own[label] += amount; });
      terms_[point].losses[0] = static_cast<Lane>(gains.swings()[point] - own[0]);
      for (std::size_t label = 1; label < Labels; ++label) {
        terms_[point].losses[label] = static_cast<Lane>(own[0] - own[label]);
      }
    }
  }

  [[nodiscard]] std::size_t subsets() const override { return count; }

  void start(Bits points, const std::uint32_t* members, Losses& leaves) override {
    run_kernel(kernel_, [&](auto bytes) SORTD_INLINE {
      std::array<Lanes<Lane, count, bytes>, Labels> totals{};
      Term* terms = terms_.data();
      for_each_bit(points, [&](std::size_t point) SORTD_INLINE {
        terms[point].members = members[point];
        each<0>([&](std::size_t label) SORTD_INLINE {
          totals[label].add(terms[point].losses[label], members[point]);
        });
      });
      each<0>([&](std::size_t label) SORTD_INLINE { totals[label].store(totals_[label].data()); });
    });
    least_with(ByLabel{}, leaves);
  }

  void scan(const Order& order, Stretches stretches, Losses& stumps) override {
    ByLabel savings{};
    run_kernel(kernel_,
               [&](auto bytes) SORTD_INLINE { best_savings<bytes>(order, stretches, savings); });
    least_with(savings, stumps);
  }

private:
  using Lane = std::int32_t;
  static constexpr std::size_t count = line_bytes / sizeof(Lane);
  using ByLabel = std::array<std::array<Lane, count>, Labels>;

  struct Term {
    /// The loss of label 0, and then those of the others less that.
    std::array<Lane, Labels> losses;
    std::uint32_t members;
  };

  template <std::size_t First, class Body> SORTD_INLINE static void each(const Body& body) {
#pragma GCC unroll 4
    for (std::size_t label = First; label < Labels; ++label) {
      body(label);
    }
  }

  /// By label: the most that a leaf with that label saves by giving a first part its best label.
  template <std::size_t Bytes>
  SORTD_INLINE void best_savings(const Order& order, Stretches stretches, ByLabel& out) {
    using L = Lanes<Lane, count, Bytes>;
    std::array<L, Labels> sums{};
    const Term* terms = terms_.data();
    for (std::size_t begin = 0; const Stretch& stretch : stretches) {
      std::array<L, Labels> savings{};
      const auto items = order.items.first(stretch.end).subspan(std::exchange(begin, stretch.end));
      for (const std::uint32_t item : items) {
        if (Order::starts_value(item)) {
          cut(sums, savings);
        }
        const Term& term = terms[Order::point_of(item)];
        each<1>([&](std::size_t label)
                    SORTD_INLINE { sums[label].add(term.losses[label], term.members); });
      }
      each<0>([&](std::size_t label) SORTD_INLINE {
        L most;
        most.load(out[label].data());
        savings[label].keep_only(stretch.open);
        most.keep_max(savings[label]);
        most.store(out[label].data());
      });
    }
  }

  template <class L>
  SORTD_INLINE static void cut(const std::array<L, Labels>& sums, std::array<L, Labels>& savings) {
    L least;
    each<1>([&](std::size_t label) SORTD_INLINE { least.keep_min(sums[label]); });
    each<0>([&](std::size_t label) SORTD_INLINE {
      L own;
      L::each([&](std::size_t i)
                  SORTD_INLINE { own.part[i] = sums[label].part[i] - least.part[i]; });
      savings[label].keep_max(own);
    });
  }

  void least_with(const ByLabel& savings, Losses& losses) const {
    for (std::size_t i = 0; i < count; ++i) {
      Loss least = -Loss{savings[0][i]};
      for (std::size_t label = 1; label < Labels; ++label) {
        least = std::min(least, Loss{totals_[label][i]} - savings[label][i]);
      }
      losses[i] = totals_[0][i] + least;
    }
  }

  Kernel kernel_;
  Vector<Term> terms_;
  ByLabel totals_{};
};

} // namespace sortd::inline v1
