// Cuts for objectives that must see the rows of every leaf.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>

#include "sortd/cuts/scoring/cut_scorer.hpp"
#include "sortd/support/key_table.hpp"

namespace sortd::inline v1 {

/// `F` is a row form. Scoring a leaf is slow, so the first million distinct ones are remembered.
template <class F> class RowCuts final : public CutScoring {
public:
  RowCuts(const F& form, const RowGroups& points, const Pricing& pricing, Loss slack,
          Monitor& monitor)
      : form_(form), points_(&points), pricing_(pricing), slack_(slack), monitor_(&monitor),
        leaves_(&monitor) {}

  std::unique_ptr<CutScorer> make_scorer(Pacer& pacer) override {
    return std::make_unique<Scorer>(*this, pacer);
  }
  [[nodiscard]] CutLaws laws() const override { return {slack_, {}}; }
  [[nodiscard]] bool is_expensive() const override { return true; }

private:
  static constexpr std::size_t most_remembered = std::size_t{1} << 20U;

  class Scorer final : public CutScorer {
  public:
    Scorer(RowCuts& shared, Pacer& pacer)
        : shared_(&shared), pacer_(&pacer), rows_(shared.monitor_) {}

    void losses(const Order& order, Positions cuts, std::array<Loss, 2>* out) override {
      walk(order, cuts, [&](const Leaf& a, const Leaf& b) { *out++ = {a.loss, b.loss}; });
    }
    void leaves(const Order& order, Positions cuts, std::array<Leaf, 2>* out) override {
      walk(order, cuts, [&](const Leaf& a, const Leaf& b) { *out++ = {a, b}; });
    }

  private:
    template <class Visit> void walk(const Order& order, Positions cuts, const Visit& visit) {
      pacer_->spend(8 * order.size());
      rows_.clear();
      Key all = 0;
      for (const std::uint32_t item : order.items) {
        const auto rows = shared_->points_->rows(Order::point_of(item));
        rows_.insert(rows_.end(), rows.begin(), rows.end());
        all += random_key(Order::point_of(item));
      }
      Key before = 0;
      std::size_t rows = 0;
      for (std::size_t at = 0; const std::uint32_t cut : cuts) {
        for (; at < cut; ++at) {
          before += random_key(order[at]);
          rows += shared_->points_->rows(order[at]).size();
        }
        const Leaf first = leaf(before, std::span(rows_).first(rows));
        visit(first, leaf(all - before, std::span(rows_).subspan(rows)));
      }
    }

    Leaf leaf(Key key, std::span<const Row> rows) {
      if (rows.empty()) {
        return {};
      }
      if (const std::optional<Leaf> known = shared_->leaves_.find(key)) {
        return *known;
      }
      pacer_->check();
      const Leaf found = shared_->form_.leaf(rows);
      checked(found.loss, shared_->pricing_);
      if (shared_->asked_++ < most_remembered) {
        shared_->leaves_.update(key, [&](const auto&) { return found; });
      }
      return found;
    }

    RowCuts* shared_;
    Pacer* pacer_;
    Vector<Row> rows_;
  };

  F form_;
  const RowGroups* points_;
  Pricing pricing_;
  Loss slack_;
  Monitor* monitor_;
  KeyTable<Leaf> leaves_;
  std::atomic<std::size_t> asked_ = 0;
};

} // namespace sortd::inline v1
