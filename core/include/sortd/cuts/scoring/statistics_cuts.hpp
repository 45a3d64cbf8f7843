// Cuts for objectives with summable statistics.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "sortd/cuts/scoring/squared_scanner.hpp"

namespace sortd::inline v1 {

/// `F` is a statistics form.
template <class F> class StatisticsCuts final : public CutScoring {
public:
  StatisticsCuts(const F& form, const RowGroups& points, const Pricing& pricing, Loss slack,
                 const SquaredTargets& squared, Kernel kernel, Monitor& monitor)
      : form_(form), pricing_(pricing), slack_(slack), kernel_(kernel),
        sums_(points.size() * form.width(), &monitor) {
    Pacer pacer(monitor);
    for (std::size_t point = 0; point < points.size(); ++point) {
      pacer.spend(4 * form.width() * points.rows(point).size());
      form.sum(points.rows(point), &sums_[point * form.width()]);
    }
    if (!squared.targets.empty()) {
      squared_.emplace(squared, points, monitor);
    }
  }

  std::unique_ptr<CutScorer> make_scorer(Pacer& pacer) override {
    return std::make_unique<Scorer>(*this, pacer);
  }
  [[nodiscard]] std::unique_ptr<SubsetScanner> make_scanner() const override {
    return squared_ ? std::make_unique<SquaredScanner>(*squared_, kernel_) : nullptr;
  }
  [[nodiscard]] CutLaws laws() const override {
    return squared_ ? CutLaws{2 * squared_->tolerance(), squared_->swings()} : CutLaws{slack_, {}};
  }

private:
  class Scorer final : public CutScorer {
  public:
    Scorer(const StatisticsCuts& shared, Pacer& pacer)
        : shared_(&shared), pacer_(&pacer), width_(shared.form_.width()), total_(width_),
          before_(width_), after_(width_), batch_(width_ * batch_leaves) {}

    void losses(const Order& order, Positions cuts, std::array<Loss, 2>* out) override {
      start(order);
      for (std::size_t first = 0; first < cuts.size(); first += batch_leaves / 2) {
        const Positions some = cuts.subspan(first, std::min(batch_leaves / 2, cuts.size() - first));
        score(order, some);
        for (std::size_t leaf = 0; leaf < 2 * some.size(); ++leaf) {
          out[first + (leaf / 2)][leaf % 2] = checked(losses_[leaf], shared_->pricing_);
        }
      }
    }

    void leaves(const Order& order, Positions cuts, std::array<Leaf, 2>* out) override {
      start(order);
      for (const std::uint32_t cut : cuts) {
        pacer_->spend(16);
        advance(order, cut);
        std::ranges::transform(total_, before_, after_.begin(), std::minus{});
        *out = {shared_->form_.leaf(before_.data()), shared_->form_.leaf(after_.data())};
        for (const Leaf& leaf : *out++) {
          checked(leaf.loss, shared_->pricing_);
        }
      }
    }

  private:
    static constexpr std::size_t batch_leaves = 256;

    void start(const Order& order) {
      pacer_->spend(width_ * order.size());
      for (std::size_t k = 0; k < width_; ++k) {
        std::int64_t total = 0;
        for (const std::uint32_t item : order.items) {
          total += shared_->sums_[(Order::point_of(item) * width_) + k];
        }
        total_[k] = total;
      }
      std::ranges::fill(before_, 0);
      position_ = 0;
    }

    void advance(const Order& order, std::size_t end) {
      for (std::size_t at = std::exchange(position_, end); at < end; ++at) {
        const std::int64_t* own = &shared_->sums_[order[at] * width_];
        std::ranges::transform(before_, std::span(own, width_), before_.begin(), std::plus{});
      }
    }

    /// Leaves the losses of both sides of each cut in `losses_`. The objective sees no empty one.
    void score(const Order& order, Positions cuts) {
      pacer_->spend(8 * cuts.size());
      for (std::size_t k = 0; k < width_; ++k) {
        const std::int64_t* sums = &shared_->sums_[k];
        const std::size_t width = width_;
        const std::int64_t total = total_[k];
        std::int64_t* out = &batch_[k * batch_leaves];
        std::int64_t before = before_[k];
        for (std::size_t at = position_; const std::uint32_t cut : cuts) {
          for (; at < cut; ++at) {
            before += sums[order[at] * width];
          }
          *out++ = before;
          *out++ = total - before;
        }
        before_[k] = before;
      }
      position_ = cuts.back();
      std::size_t count = 0;
      for (std::uint32_t leaf = 0; leaf < 2 * cuts.size(); ++leaf) {
        losses_[leaf] = 0;
        chosen_[count] = leaf;
        count += cuts[leaf / 2] != (leaf % 2 == low ? 0 : order.size()) ? 1U : 0U;
      }
      shared_->form_.leaf_losses(
          {batch_.data(), batch_leaves, chosen_.data(), count, losses_.data()});
    }

    const StatisticsCuts* shared_;
    Pacer* pacer_;
    std::size_t width_;
    std::size_t position_ = 0;
    std::vector<std::int64_t> total_;
    std::vector<std::int64_t> before_;
    std::vector<std::int64_t> after_;
    std::vector<std::int64_t> batch_;
    std::array<std::uint32_t, batch_leaves> chosen_{};
    std::array<Loss, batch_leaves> losses_{};
  };

  F form_;
  Pricing pricing_;
  Loss slack_;
  Kernel kernel_;
  Vector<std::int64_t> sums_;
  std::optional<SquaredSums> squared_;
};

} // namespace sortd::inline v1
