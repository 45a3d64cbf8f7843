// Leaves that keep the label that the objective gives them. They suit any objective.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <stdexcept>

#include "sortd/sieve/leaf_supply.hpp"
#include "sortd/sieve/sieve_rules.hpp"
#include "sortd/support/row_groups.hpp"

namespace sortd::inline v1 {

class OwnLeaves final : public LeafSupply {
public:
  OwnLeaves(const SieveRules& rules, const RowGroups& points, const GroupStore& store,
            Monitor& monitor)
      : store_(&store), pacer_(monitor), terms_(&monitor), leaves_(&monitor) {
    for (LeafChoices* own : {&whole_, sides_.data(), &sides_[1]}) {
      own->totals.resize(rules.width());
      own->choices.push_back({0, own->totals.data()});
    }
    const std::span<const double> terms = rules.order.terms;
    if (!terms.empty() && terms.size() != points.row_count() * Terms().size()) {
      throw std::invalid_argument("the sieve's rules are for another table");
    }
    terms_.resize(terms.empty() ? 0 : points.size());
    for (std::size_t point = 0; point < terms_.size(); ++point) {
      for (const Row row : points.rows(point)) {
        pacer_.spend(4);
        std::ranges::transform(terms_[point], terms.subspan(row * Terms().size()),
                               terms_[point].begin(), std::plus{});
      }
    }
  }

  LeafChoices& enter(Bits points, const SolutionGroup& own) override {
    all_ = sum(points, points, true);
    take(whole_, own, all_);
    return whole_;
  }

  Sides& split(Bits points, Bits test, const std::array<SolutionGroup, 2>& own) override {
    const std::size_t smaller = !terms_.empty() && smaller_side(points, test) ? 1 : 0;
    Terms part = sum(points, test, smaller == 1);
    take(sides_[smaller], own[smaller], part);
    std::ranges::transform(all_, part, part.begin(), std::minus{});
    take(sides_[1 - smaller], own[1 - smaller], part);
    return sides_;
  }

  [[nodiscard]] double label(GroupId leaf) const override {
    return store_->label(leaves_[leaf & ~leaf_bit].own);
  }
  [[nodiscard]] double prediction(GroupId leaf) const override {
    return leaves_[leaf & ~leaf_bit].prediction;
  }

private:
  /// See `OrderRules::terms`.
  using Terms = std::array<double, 4>;

  struct Known {
    GroupId own;
    double prediction;
  };

  Terms sum(Bits points, Bits test, bool side) {
    Terms sums{};
    std::size_t count = 0;
    for (std::size_t w = 0; w < points.size() && !terms_.empty(); ++w) {
      for_each_bit(points[w] & (side ? test[w] : ~test[w]), w * word_bits, [&](std::size_t point) {
        ++count;
        std::ranges::transform(sums, terms_[point], sums.begin(), std::plus{});
      });
    }
    pacer_.spend(16 + count);
    work += 4 + (count / 8);
    return sums;
  }

  void take(LeafChoices& leaf, const SolutionGroup& own, const Terms& sums) {
    if (leaves_.size() + 1 >= leaf_bit) {
      throw Stopped(Stop::memory);
    }
    // A leaf that the rules forbid has no label.
    const bool has_label = own.cost != unbounded && terms_.empty();
    leaves_.push_back(
        {own.id, has_label ? store_->label(own.id) : (sums[1] + sums[3]) / (sums[0] + sums[2])});
    leaf.choices[0].group = leaf_bit | static_cast<GroupId>(leaves_.size() - 1);
    leaf.totals[channel::search_cost] = leaf.totals[channel::cost] = own.cost;
    leaf.totals[channel::leaves] = 1;
  }

  const GroupStore* store_;
  Pacer pacer_;
  /// By point. Empty if a leaf's prediction is its label.
  Vector<Terms> terms_;
  Vector<Known> leaves_;
  Terms all_{};
  LeafChoices whole_;
  Sides sides_;
};

} // namespace sortd::inline v1
