// A scoring under which no tree costs more than under an objective that has estimates.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>

#include "sortd/binary/rough/estimate_scan.hpp"
#include "sortd/binary/scoring/scorer.hpp"
#include "sortd/support/by_depth.hpp"

namespace sortd::inline v1 {

/// The leaves of a survey are exact. Each larger tree costs what its lone leaf does, less the
/// estimated gain and its error. Those trees may have leaves of any size.
class EstimateScoring final : public Scoring {
public:
  /// `exact` is the scoring of the statistics form `form`.
  template <class F>
  EstimateScoring(const F& form, Estimator estimator, Scoring& exact, const Points& points,
                  Pricing pricing, Kernel kernel, Monitor& monitor)
      : estimator_(checked(std::move(estimator), form.width())),
        limbs_(form, estimator_.statistics, points, monitor), exact_(&exact), pricing_(pricing),
        kernel_(kernel), monitor_(&monitor) {}

  std::unique_ptr<Scorer> make_scorer(Pacer& pacer) override {
    return std::make_unique<EstimateScorer>(*this, pacer);
  }
  [[nodiscard]] Loss floor() const override { return 0; }

private:
  static Estimator checked(Estimator estimator, std::size_t statistics) {
    if (estimator.statistics < 1 || estimator.statistics > statistics) {
      throw std::domain_error("estimated_statistics() must be from 1 to the number of statistics");
    }
    return estimator;
  }

  class EstimateScorer final : public Scorer {
  public:
    EstimateScorer(const EstimateScoring& shared, Pacer& pacer)
        : shared_(&shared), pacer_(&pacer), exact_(shared.exact_->make_scorer(pacer)),
          scan_(shared.estimator_, shared.limbs_, shared.kernel_, *shared.monitor_) {}

    void survey(Bits points, int depth, Survey& out) override {
      exact_->survey(points, 1, out);
      const double error = scan(points, depth, depth + 1);
      const auto [scale, penalty] = shared_->pricing_;
      out.has_stumps = true;
      for (Feature f = 0; f < out.leaves.features(); ++f) {
        const bool splits = out.leaves.both(f) != unbounded;
        const Loss gain = splits ? (out.leaf + penalty - out.leaves.both(f)) / scale : 0;
        if (splits && !(std::abs(static_cast<double>(gain) - scan_.gain(f)) <= error)) {
          throw std::domain_error(
              "the objective's estimates are off by more than its estimate_error");
        }
        for (const Literal side : {Literal{f, false}, Literal{f, true}}) {
          out.stumps[side] =
              splits ? price(out.leaves[side], scan_.stump_gain(side) + error, 2) : unbounded;
        }
      }
      out.find_best_large(penalty);
    }

    std::optional<Cost> best_of_depth_two(Bits points, Cost leaf, int parent) override {
      const double error = scan(points, 2, parent);
      return std::min(price(leaf, scan_.best_gain(3) + error, 3),
                      price(leaf, scan_.best_gain(4) + error, 4));
    }

    std::array<Leaf, 2> labels(int /*depth*/, Feature /*feature*/) override {
      throw std::logic_error("a rough search only gives bounds");
    }

  private:
    /// Returns the error of the gains.
    double scan(Bits points, int depth, int parent_depth) {
      LimbSums& sums = sums_.at(depth);
      const LimbSums& parents = sums_.at(parent_depth);
      for (std::size_t group = 0; group < Limbs::groups; ++group) {
        const PointValues<std::int32_t>& values = shared_->limbs_.values(group);
        if (values.channels == 0) {
          continue;
        }
        std::optional<PairSums<std::int32_t>>& own = sums[group];
        const std::optional<PairSums<std::int32_t>>& parent = parents[group];
        if (!own) {
          own.emplace(values, ChannelPlan{values.channels, {}}, *shared_->monitor_);
        }
        own->move_to(shared_->kernel_, points, parent ? &*parent : nullptr, *pacer_);
      }
      scan_.run(sums, *pacer_);
      const double error = scan_.error();
      if (!(error >= 0)) {
        throw std::domain_error("the objective's estimate_error must be a number of at least 0");
      }
      return error;
    }

    /// A tree of so many leaves whose loss is at most `gain` below that of a leaf of this cost.
    [[nodiscard]] Cost price(Cost leaf, double gain, Cost leaves) const {
      const auto [scale, penalty] = shared_->pricing_;
      const Loss loss = (leaf - penalty) / scale;
      const Loss most =
          static_cast<Loss>(std::clamp(gain, 0.0, static_cast<double>(max_leaf_cost))) + 1;
      return (std::max<Loss>(loss - most, 0) * scale) + (leaves * penalty);
    }

    const EstimateScoring* shared_;
    Pacer* pacer_;
    std::unique_ptr<Scorer> exact_;
    EstimateScan scan_;
    ByDepth<LimbSums> sums_;
  };

  Estimator estimator_;
  Limbs limbs_;
  Scoring* exact_;
  Pricing pricing_;
  Kernel kernel_;
  Monitor* monitor_;
};

} // namespace sortd::inline v1
