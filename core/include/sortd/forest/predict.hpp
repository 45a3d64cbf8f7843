// Every tree's prediction for every row.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <stdexcept>
#include <vector>

#include "sortd/forest/cursor.hpp"
#include "sortd/support/tested_points.hpp"

namespace sortd::inline v1 {

/// Writes a row-major table of trees by rows.
template <class Label> class Predictor {
public:
  Predictor(const Forest& forest, const AnyTable& table, Monitor& monitor)
      : forest_(&forest), tests_(table, monitor), points_(&tests_.groups()), pacer_(monitor),
        reached_((deepest_tree + 1) * points_->words()) {
    if (tests_.features() != forest.features()) {
      throw std::invalid_argument("the table and the forest differ in features");
    }
    std::ranges::copy(points_->all(), reached_.begin());
  }

  void predict(std::span<Label> out) {
    if (out.empty()) {
      return;
    }
    Cursor cursor(*forest_, 0);
    do { // NOLINT(cppcoreguidelines-avoid-do-while)
      pacer_.spend(points_->row_count());
      auto choices = cursor.choices();
      fill(cursor, choices, 0, out);
      out = out.subspan(points_->row_count());
    } while (cursor.advance());
  }

private:
  std::span<Word> reached(std::size_t depth) {
    return std::span(reached_).subspan(depth * points_->words(), points_->words());
  }

  void fill(const Cursor& cursor, std::span<const Cursor::Choice>& choices, std::size_t depth,
            std::span<Label> out) {
    const TreeNode node = cursor.node(choices.front());
    choices = choices.subspan(1);
    if (node.feature == no_feature) {
      for_each_bit(reached(depth), [&](std::size_t point) {
        for (const Row row : points_->rows(point)) {
          out[row] = static_cast<Label>(node.label);
        }
      });
      return;
    }
    for (const bool side : {false, true}) {
      select(reached(depth), tests_.column(node.feature), side, reached(depth + 1));
      fill(cursor, choices, depth + 1, out);
    }
  }

  const Forest* forest_;
  TestedPoints tests_;
  const RowGroups* points_;
  Pacer pacer_;
  std::vector<Word> reached_;
};

} // namespace sortd::inline v1
