// A scoring under which no tree costs more than its squared error, and few cost much less.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <stdexcept>

#include "sortd/binary/rough/rough_points.hpp"
#include "sortd/binary/rough/rough_scan.hpp"
#include "sortd/binary/scoring/scorer.hpp"

namespace sortd::inline v1 {

/// A search under this scoring gives lower bounds several times as quickly. Leaves may be any size.
class RoughScoring final : public Scoring {
public:
  RoughScoring(const SquaredTargets& exact, const Points& points, Pricing pricing, Kernel kernel,
               Monitor& monitor)
      : points_(exact, points, monitor), pricing_(pricing), kernel_(kernel), monitor_(&monitor) {}

  std::unique_ptr<Scorer> make_scorer(Pacer& pacer) override {
    return std::make_unique<RoughScorer>(*this, pacer);
  }
  [[nodiscard]] Loss floor() const override { return 0; }

private:
  class RoughScorer final : public Scorer {
  public:
    RoughScorer(const RoughScoring& shared, Pacer& pacer)
        : shared_(&shared), points_(&shared.points_), pacer_(&pacer),
          scan_(points_->weights().points->features(), *shared.monitor_) {}

    void survey(Bits points, int depth, Survey& out) override {
      const RoughSums& sums = summed(points, depth, depth + 1);
      scan_.run(shared_->kernel_, sums, *pacer_);
      const std::int32_t squares = sums.targets.total(RoughPoints::squares);
      out.has_stumps = true;
      out.leaf = price(points_->loss(squares, term_of(sums)), 1);
      for (Feature f = 0; f < out.leaves.features(); ++f) {
        const std::int32_t weight = sums.weights.singles(0)[f];
        const bool splits = weight > 0 && weight < sums.weights.total(0);
        const std::int32_t on_right = sums.targets.singles(RoughPoints::squares)[f];
        for (const Literal side : {Literal{f, false}, Literal{f, true}}) {
          const std::int32_t own = side.side ? on_right : squares - on_right;
          out.leaves[side] = splits ? price(points_->loss(own, scan_.leaf(side)), 1) : unbounded;
          out.stumps[side] = splits ? price(points_->loss(own, scan_.stump(side)), 2) : unbounded;
        }
      }
      out.find_best_large(shared_->pricing_.penalty);
    }

    std::optional<Cost> best_of_depth_two(Bits points, Cost leaf, int parent) override {
      const RoughSums& sums = summed(points, lean, parent);
      const auto [three, four] = scan_.run(shared_->kernel_, sums, *pacer_);
      const Loss loss = (leaf - shared_->pricing_.penalty) / shared_->pricing_.scale;
      return std::min(price(points_->loss_after(loss, term_of(sums) - three), 3),
                      price(points_->loss_after(loss, term_of(sums) - four), 4));
    }

    std::array<Leaf, 2> labels(int /*depth*/, Feature /*feature*/) override {
      throw std::logic_error("a rough search only gives bounds");
    }

  private:
    /// The place of the sums for `best_of_depth_two`, which needs no squares. No survey has it.
    static constexpr int lean = 0;

    const RoughSums& summed(Bits points, int depth, int parent_depth) {
      std::unique_ptr<RoughSums>& sums = sums_[static_cast<std::size_t>(depth)];
      if (!sums) {
        const ChannelPlan plan =
            depth == lean ? ChannelPlan{1, {}} : ChannelPlan{1, {RoughPoints::squares}};
        sums =
            std::make_unique<RoughSums>(RoughSums{{points_->weights(), {1, {}}, *shared_->monitor_},
                                                  {points_->targets(), plan, *shared_->monitor_}});
      }
      const RoughSums* parent = sums_[static_cast<std::size_t>(parent_depth)].get();
      sums->weights.move_to(shared_->kernel_, points,
                            parent != nullptr ? &parent->weights : nullptr, *pacer_);
      sums->targets.move_to(shared_->kernel_, points,
                            parent != nullptr ? &parent->targets : nullptr, *pacer_);
      return *sums;
    }

    static double term_of(const RoughSums& sums) {
      const double sum = sums.targets.total(RoughPoints::sums);
      return -sum * sum / sums.weights.total(0);
    }

    [[nodiscard]] Cost price(Loss loss, Cost leaves) const {
      return (loss * shared_->pricing_.scale) + (leaves * shared_->pricing_.penalty);
    }

    const RoughScoring* shared_;
    const RoughPoints* points_;
    Pacer* pacer_;
    RoughScan scan_;
    std::array<std::unique_ptr<RoughSums>, any_depth + 2> sums_;
  };

  RoughPoints points_;
  Pricing pricing_;
  Kernel kernel_;
  Monitor* monitor_;
};

} // namespace sortd::inline v1
