// Scoring for objectives that must see the rows of every leaf.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "sortd/binary/scoring/scorer.hpp"
#include "sortd/objective.hpp"
#include "sortd/support/key_table.hpp"
#include "sortd/support/points.hpp"

namespace sortd::inline v1 {

/// `F` is a row form. Scoring a leaf is slow, so each distinct one is scored once and remembered.
template <class F> class RowScoring final : public Scoring {
public:
  RowScoring(const F& form, const Points& points, const TreeSpace& space, Monitor& monitor)
      : form_(form), points_(&points), space_(space), floors_(points.size(), &monitor),
        leaves_(&monitor) {
    if (form.has_lower_bound()) {
      for (std::size_t point = 0; point < points.size(); ++point) {
        monitor.check();
        floors_[point] = checked(form.lower_bound(points.rows(point)), space.pricing);
        floor_ = checked(floor_ + floors_[point], space.pricing);
      }
    }
  }

  std::unique_ptr<Scorer> make_scorer(Pacer& pacer) override {
    return std::make_unique<RowScorer>(*this, pacer);
  }
  [[nodiscard]] Loss floor() const override { return floor_; }

private:
  class RowScorer final : public Scorer {
  public:
    RowScorer(RowScoring& shared, Pacer& pacer)
        : shared_(&shared), pacer_(&pacer), side_(shared.points_->words()) {}

    void survey(Bits points, int depth, Survey& out) override {
      surveyed(depth).assign(points.begin(), points.end());
      out.has_stumps = false;
      out.leaf = price(leaf(points));
      out.best_large = out.leaf + shared_->space_.pricing.penalty;
      for (Feature f = 0; f < shared_->points_->features(); ++f) {
        const Literal left{f, false};
        const Literal right{f, true};
        const bool splits =
            has_enough_rows(side_of(depth, left)) && has_enough_rows(side_of(depth, right));
        out.leaves[left] = splits ? price(leaf(side_of(depth, left))) : unbounded;
        out.leaves[right] = splits ? price(leaf(side_of(depth, right))) : unbounded;
        out.best_large = std::min(out.best_large, out.leaves.both(f));
      }
    }

    std::array<Leaf, 2> labels(int depth, Feature feature) override {
      return {leaf(side_of(depth, {feature, false})), leaf(side_of(depth, {feature, true}))};
    }

  private:
    std::vector<Word>& surveyed(int depth) { return surveyed_[static_cast<std::size_t>(depth)]; }

    Bits side_of(int depth, Literal side) {
      pacer_->spend(16 + side_.size());
      select(surveyed(depth), shared_->points_->column(side.feature), side.side, side_);
      return side_;
    }

    [[nodiscard]] bool has_enough_rows(Bits points) const {
      return shared_->points_->has_rows(points, shared_->space_.min_leaf_size);
    }

    [[nodiscard]] Cost price(const Leaf& leaf) const {
      return (leaf.loss * shared_->space_.pricing.scale) + shared_->space_.pricing.penalty;
    }

    Leaf leaf(Bits points) {
      const Key key = shared_->points_->key(points, points);
      if (const std::optional<Leaf> known = shared_->leaves_.find(key)) {
        return *known;
      }
      pacer_->check();
      rows_.clear();
      Loss floor = 0;
      for_each_bit(points, [&](std::size_t point) {
        const auto rows = shared_->points_->rows(point);
        rows_.insert(rows_.end(), rows.begin(), rows.end());
        floor += shared_->floors_[point];
      });
      Leaf best = shared_->form_.leaf(rows_);
      best.loss = checked(best.loss - floor, shared_->space_.pricing);
      return shared_->leaves_.update(key, [&](const auto&) { return best; });
    }

    RowScoring* shared_;
    Pacer* pacer_;
    std::array<std::vector<Word>, any_depth + 1> surveyed_;
    std::vector<Word> side_;
    std::vector<Row> rows_;
  };

  F form_;
  const Points* points_;
  TreeSpace space_;
  Vector<Loss> floors_;
  Loss floor_ = 0;
  KeyTable<Leaf> leaves_;
};

} // namespace sortd::inline v1
