// Random problems, and their answers by plain recursion with no bound or kernel.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <numeric>
#include <random>
#include <span>
#include <utility>
#include <vector>

#include "sortd/losses/direct.hpp"
#include "sortd/losses/squared_targets.hpp"
#include "sortd/objectives/class_loss.hpp"
#include "sortd/objectives/loss_table.hpp"
#include "sortd/objectives/share_loss.hpp"
#include "sortd/objectives/squared_error.hpp"
#include "sortd/support/points.hpp"

namespace oracle {

using sortd::Cost;
using sortd::Row;
using Levels = std::map<Cost, std::uint64_t>;

/// Thresholds on a few hidden numbers, so that features are alike and rows repeat.
struct Problem {
  Problem(unsigned seed, std::size_t rows, std::size_t columns) : random(seed), features(columns) {
    std::vector<std::size_t> thresholds(columns);
    std::ranges::generate(thresholds, [&] { return below(7); });
    const std::size_t sources = (columns / 2) + 1;
    for (std::size_t row = 0; row < rows; ++row) {
      std::vector<std::size_t> hidden(sources);
      std::ranges::generate(hidden, [&] { return below(8); });
      for (std::size_t f = 0; f < columns; ++f) {
        cells.push_back(hidden[f % sources] > thresholds[f] ? 1 : 0);
      }
      signal.push_back(static_cast<std::int64_t>(hidden.front() + hidden.back() + below(4)));
    }
  }

  std::size_t below(std::size_t end) { return random() % end; }
  [[nodiscard]] sortd::BinaryTable table() const { return {cells.data(), signal.size(), features}; }

  std::vector<std::int64_t> weights(std::int64_t heavy) {
    std::vector<std::int64_t> result(signal.size());
    std::ranges::generate(result, [&] { return below(2) == 0 ? heavy : heavy + (heavy / 3); });
    return result;
  }

  sortd::ClassLoss class_loss(std::size_t classes, std::int64_t heavy) {
    std::vector<std::int64_t> labels;
    labels.reserve(signal.size());
    for (const std::int64_t value : signal) {
      labels.push_back((value / 4) % static_cast<std::int64_t>(classes));
    }
    std::vector<double> prices;
    prices.reserve(classes * classes);
    for (std::size_t cell = 0; cell < classes * classes; ++cell) {
      prices.push_back(cell % (classes + 1) == 0 ? 0 : static_cast<double>(1 + below(2)));
    }
    return {labels, weights(heavy), prices, 1};
  }

  template <class T> T share_loss(std::size_t classes) {
    std::vector<std::int64_t> labels = signal;
    for (std::int64_t& label : labels) {
      label = (label / 4) % static_cast<std::int64_t>(classes);
    }
    return {labels, weights(3), classes, 10'000};
  }

  /// The second part holds until the next call.
  std::pair<sortd::SquaredError, sortd::SquaredTargets> squared_error_and_facts(std::int64_t heavy,
                                                                                double ticks) {
    const std::vector<std::int64_t> whole = weights(heavy);
    targets.assign(signal.begin(), signal.end());
    real_weights.assign(whole.begin(), whole.end());
    // Each leaf is rounded to a tick, and a tree has at most 64.
    return {{targets, whole, 0, 1, ticks}, {targets, real_weights, ticks, 64}};
  }

  sortd::SquaredError squared_error() { return squared_error_and_facts(3, 1000).first; }

  std::mt19937 random;
  std::size_t features;
  std::vector<std::uint8_t> cells;
  std::vector<std::int64_t> signal;
  std::vector<double> targets;
  std::vector<double> real_weights;
};

/// The same losses through the concept's most general form.
template <class T> struct ByRows {
  T inner;
  [[nodiscard]] std::size_t rows() const { return inner.rows(); }
  [[nodiscard]] sortd::Loss unit() const { return inner.unit(); }
  [[nodiscard]] sortd::Leaf leaf(std::span<const Row> rows) const {
    return sortd::leaf_of(inner, rows);
  }
  [[nodiscard]] sortd::Loss lower_bound(std::span<const Row> rows) const {
    return sortd::lower_bound_of(inner, rows);
  }
};

template <class T> class Solver {
public:
  /// Gives the left and the right rows of each test that some rows may have.
  using Tests =
      std::function<std::vector<std::array<std::vector<Row>, 2>>(const std::vector<Row>&)>;

  Solver(const T& objective, Tests tests, sortd::TreeSpace space)
      : objective_(&objective), tests_(std::move(tests)), space_(space) {}

  Solver(const T& objective, sortd::BinaryTable table, sortd::TreeSpace space)
      : Solver(
            objective,
            [table](const std::vector<Row>& rows) {
              std::vector<std::array<std::vector<Row>, 2>> sides(table.features);
              for (std::size_t f = 0; f < table.features; ++f) {
                for (const Row row : rows) {
                  sides[f][table.row(row)[f]].push_back(row);
                }
              }
              return sides;
            },
            space) {}

  /// The number of trees of each cost, up to `margin` above the optimum.
  Levels levels(Cost margin) {
    std::vector<Row> rows(objective_->rows());
    std::iota(rows.begin(), rows.end(), Row{0});
    return levels(rows, space_.max_depth, margin);
  }

  /// Without a depth limit, the optimum of some rows. Use one margin for a solver's lifetime.
  Cost optimum(const std::vector<Row>& rows) {
    return levels(rows, sortd::any_depth - 1, 0).begin()->first;
  }

private:
  /// Without a depth limit the recursion ends with the rows, and needs to remember its answers.
  Levels levels(const std::vector<Row>& rows, int depth, Cost margin) {
    if (depth + 1 != sortd::any_depth) {
      return work_out(rows, depth, margin);
    }
    if (!known_.contains(rows)) {
      known_[rows] = work_out(rows, sortd::any_depth, margin);
    }
    return known_[rows];
  }

  Levels work_out(const std::vector<Row>& rows, int depth, Cost margin) {
    Levels found{{price(sortd::leaf_of(*objective_, rows)), 1}};
    if (depth == 0) {
      return found;
    }
    for (const auto& [left, right] : tests_(rows)) {
      if (std::cmp_greater_equal(std::min(left.size(), right.size()), space_.min_leaf_size)) {
        add_splits(left, right, depth - 1, margin, found);
      }
    }
    std::erase_if(found, [](const auto& level) { return level.second == 0; });
    found.erase(found.upper_bound(found.begin()->first + margin), found.end());
    return found;
  }

  void add_splits(const std::vector<Row>& left, const std::vector<Row>& right, int depth,
                  Cost margin, Levels& found) {
    const Levels on_left = levels(left, depth, margin);
    const Levels on_right = levels(right, depth, margin);
    for (const auto& [left_cost, left_trees] : on_left) {
      for (const auto& [right_cost, right_trees] : on_right) {
        found[left_cost + right_cost] += left_trees * right_trees;
      }
    }
    const sortd::Leaf a = sortd::leaf_of(*objective_, left);
    const sortd::Leaf b = sortd::leaf_of(*objective_, right);
    if (space_.ignore_trivial_extensions && a.label == b.label && !a.tied_label && !b.tied_label &&
        on_left.contains(price(a)) && on_right.contains(price(b))) {
      --found[price(a) + price(b)];
    }
  }

  [[nodiscard]] Cost price(const sortd::Leaf& leaf) const {
    return (leaf.loss * space_.pricing.scale) + space_.pricing.penalty;
  }

  const T* objective_;
  Tests tests_;
  sortd::TreeSpace space_;
  std::map<std::vector<Row>, Levels> known_;
};

} // namespace oracle
