// The depth-two routine: every tree of depth two is priced from sums over pairs of features.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <span>
#include <utility>

#include "sortd/scoring/kernel.hpp"
#include "sortd/scoring/pair_sums.hpp"
#include "sortd/scoring/scorer.hpp"

namespace sortd::inline v1 {

/// `Rule` turns sums into costs; see `LabelRule` and `StatisticsRule`.
template <class Rule> class DepthTwoScorer final : public Scorer {
public:
  DepthTwoScorer(const Rule& rule, Kernel kernel, Monitor& monitor, Pacer& pacer)
      : rule_(&rule), kernel_(kernel), monitor_(&monitor), pacer_(&pacer),
        scratch_(rule.make_scratch(monitor)) {}

  void survey(Bits points, int depth, Survey& out) override {
    std::unique_ptr<Sums>& sums = at(depth);
    if (!sums) {
      sums = std::make_unique<Sums>(rule_->values(), rule_->plan(depth), *monitor_);
    }
    out.has_stumps = depth > 1;
    sums->move_to(kernel_, points, at(depth + 1).get(), *pacer_);
    if constexpr (Rule::scores_labels) {
      if (out.has_stumps) {
        scratch_.run(kernel_, *sums, *pacer_);
      }
    }
    run_kernel(kernel_, [&](auto width) SORTD_INLINE {
      rule_->price_leaves(*sums, out, scratch_);
      if (out.has_stumps) {
        rule_->template price_stumps<width>(*sums, out, scratch_, *pacer_);
      }
      out.find_best();
    });
    pacer_->spend(out.leaves.stride());
  }

  void bound_sides(Survey& survey, Cost unsurveyed, SideCosts& lower, SideCosts& upper) override {
    run_kernel(kernel_, [&](auto) SORTD_INLINE { survey.bound_sides(unsurveyed, lower, upper); });
  }

  bool classify([[maybe_unused]] int depth, [[maybe_unused]] Survey& out) override {
    if constexpr (Rule::scores_labels) {
      run_kernel(kernel_,
                 [&](auto) SORTD_INLINE { rule_->classify(*at(depth), out.classes, scratch_); });
    }
    return Rule::scores_labels;
  }

  std::optional<Cost> depth_two_optimum(Bits points, Cost leaf) override {
    std::optional<Cost> best;
    if constexpr (Rule::scores_labels) {
      if (rule_->limits_size()) {
        return best;
      }
      if (!lean_) {
        lean_ = std::make_unique<Sums>(rule_->values(), rule_->optimum_plan(), *monitor_);
      }
      lean_->move_to(kernel_, points, at(3).get(), *pacer_);
      scratch_.run(kernel_, *lean_, *pacer_);
      run_kernel(kernel_, [&](auto width) SORTD_INLINE {
        best = rule_->template optimum<within_tile<typename Rule::Lane>(width)>(*lean_, leaf, scratch_);
      });
    }
    return best;
  }

  std::array<Leaf, 2> labels(int depth, Feature feature) override {
    return {rule_->labels(*at(depth), {feature, false}, scratch_),
            rule_->labels(*at(depth), {feature, true}, scratch_)};
  }

  void spread([[maybe_unused]] int depth, [[maybe_unused]] Literal known,
              [[maybe_unused]] Cost cost, [[maybe_unused]] SideCosts& lower) override {
    if constexpr (Rule::scores_labels) {
      if (!rule_->limits_size()) {
        run_kernel(kernel_, [&](auto) SORTD_INLINE {
          rule_->spread(*at(depth), known, cost, lower, scratch_);
        });
      }
    }
  }

private:
  using Sums = PairSums<typename Rule::Lane>;

  std::unique_ptr<Sums>& at(int depth) { return sums_[static_cast<std::size_t>(depth)]; }

  const Rule* rule_;
  Kernel kernel_;
  Monitor* monitor_;
  Pacer* pacer_;
  typename Rule::Scratch scratch_;
  std::array<std::unique_ptr<Sums>, deepest_tree + 2> sums_;
  /// The fewer sums that an optimum alone needs.
  std::unique_ptr<Sums> lean_;
};

template <class Rule> class DepthTwoScoring final : public Scoring {
public:
  DepthTwoScoring(Rule rule, Kernel kernel, Monitor& monitor)
      : rule_(std::move(rule)), kernel_(kernel), monitor_(&monitor) {}

  std::unique_ptr<Scorer> make_scorer(Pacer& pacer) override {
    return std::make_unique<DepthTwoScorer<Rule>>(rule_, kernel_, *monitor_, pacer);
  }
  [[nodiscard]] Loss floor() const override { return rule_.floor(); }
  [[nodiscard]] std::size_t label_count() const override { return rule_.label_count(); }

private:
  Rule rule_;
  Kernel kernel_;
  Monitor* monitor_;
};

} // namespace sortd::inline v1
