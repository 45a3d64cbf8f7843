// The depth-two routine: every tree of depth two is priced from sums over pairs of features.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "sortd/binary/scoring/pair_sums.hpp"
#include "sortd/binary/scoring/scorer.hpp"
#include "sortd/binary/scoring/swings.hpp"
#include "sortd/support/kernel.hpp"

namespace sortd::inline v1 {

/// `Rule` turns sums into costs; see `LabelRule` and `StatisticsRule`.
template <class Rule> class DepthTwoScorer final : public Scorer {
public:
  DepthTwoScorer(const Rule& rule, Kernel kernel, Monitor& monitor, Pacer& pacer)
      : rule_(&rule), kernel_(kernel), monitor_(&monitor), pacer_(&pacer),
        scratch_(rule.make_scratch(monitor)), lines_(3 * rule.values().points->padded_features()) {
    if constexpr (Rule::scores_labels) {
      if (!rule.limits_size()) { // A tree's leaves may be too small for other points.
        swings_ = std::make_unique<Swings<Lane>>(rule.values(), rule.swing_channel(),
                                                 rule.pricing().scale, sums_, kernel, pacer);
      }
    }
  }

  void survey(Bits points, int depth, Survey& out) override {
    const Sums* sums = &summed(points, depth);
    out.has_stumps = depth > 1;
    if constexpr (Rule::scores_labels) {
      if (out.has_stumps) {
        scratch_.run(kernel_, *sums, *pacer_);
      }
    }
    run_kernel(kernel_, [&](auto width) SORTD_INLINE {
      rule_->price_leaves(*sums, out, scratch_);
      if (out.has_stumps) {
        rule_->template price_stumps<width>(*sums, out, scratch_, *pacer_);
        out.find_best_large(rule_->pricing().penalty);
      }
    });
    pacer_->spend(out.leaves.stride());
  }

  void survey_stumps(Bits points, Survey& out) override {
    if constexpr (Rule::scores_labels) {
      summed(points, 1);
    } else {
      survey(points, 1, out);
    }
  }

  [[nodiscard]] bool can_survey_sides() const override { return Rule::scores_labels; }
  void sum_pairs(Bits points) override { summed(points, 2); }

  void survey_side_stumps([[maybe_unused]] int depth, [[maybe_unused]] Literal side) override {
    if constexpr (Rule::scores_labels) {
      Sums& sums = made(1);
      pacer_->spend(sums.stride() * (1 + (rule_->values().points->words() / 16)));
      run_kernel(kernel_, [&](auto width) SORTD_INLINE {
        rule_->template read_side<width>(*at(depth), side, sums);
      });
    }
  }

  void price_side_stumps(int depth, Literal side, std::span<const Feature> features,
                         std::span<Cost> costs) override {
    pacer_->spend(8 * features.size());
    if constexpr (Rule::scores_labels) {
      survey_side_stumps(depth, side);
      rule_->price_chosen_stumps(*at(1), features, costs);
    } else {
      rule_->price_side_stumps(*at(depth), side, features, costs, scratch_);
    }
  }

  void find_stumps(int depth, const Survey& survey, StumpRange& range) override {
    if constexpr (Rule::scores_labels) {
      run_kernel<32>(kernel_, [&](auto width) SORTD_INLINE {
        rule_->template find_stumps<width>(*at(depth), range, lines_.data());
      });
    } else {
      Scorer::find_stumps(depth, survey, range);
    }
  }

  std::array<std::uint32_t, 2> classes(int depth, Feature feature) override {
    if constexpr (Rule::scores_labels) {
      return rule_->classes(*at(depth), feature);
    } else {
      return Scorer::classes(depth, feature);
    }
  }

  std::optional<Cost> best_of_depth_two(Bits points, Cost leaf, int parent) override {
    std::optional<Cost> best;
    if constexpr (Rule::scores_labels) {
      if (rule_->limits_size()) {
        return best;
      }
      if (!lean_) {
        lean_ = std::make_unique<Sums>(rule_->values(), rule_->optimum_plan(), *monitor_);
      }
      lean_->move_to(kernel_, points, at(parent).get(), *pacer_);
      scratch_.run(kernel_, *lean_, *pacer_);
      run_on_tiles<Lane>(kernel_, [&](auto width) SORTD_INLINE {
        best = rule_->template best_large<width>(*lean_, leaf, scratch_);
      });
    }
    return best;
  }

  std::array<Leaf, 2> labels(int depth, Feature feature) override {
    return {rule_->labels(*at(depth), {feature, false}, scratch_),
            rule_->labels(*at(depth), {feature, true}, scratch_)};
  }

  Similarity* similarity() override { return swings_.get(); }

private:
  using Lane = typename Rule::Lane;
  using Sums = PairSums<Lane>;

  std::unique_ptr<Sums>& at(int depth) { return sums_[static_cast<std::size_t>(depth)]; }

  Sums& made(int depth) {
    std::unique_ptr<Sums>& sums = at(depth);
    if (!sums) {
      sums = std::make_unique<Sums>(rule_->values(), rule_->plan(depth), *monitor_);
    }
    return *sums;
  }

  const Sums& summed(Bits points, int depth) {
    Sums& sums = made(depth);
    sums.move_to(kernel_, points, at(depth + 1).get(), *pacer_);
    return sums;
  }

  const Rule* rule_;
  Kernel kernel_;
  Monitor* monitor_;
  Pacer* pacer_;
  typename Rule::Scratch scratch_;
  std::vector<Lane> lines_;
  SumsByDepth<Lane> sums_;
  /// The sums for `best_of_depth_two`, which needs fewer channels than a survey.
  std::unique_ptr<Sums> lean_;
  std::unique_ptr<Similarity> swings_;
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
