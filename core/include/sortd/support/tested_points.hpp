// The rows that trees are applied to, from a table of binary features or of ranks.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <utility>
#include <variant>
#include <vector>

#include "sortd/support/points.hpp"
#include "sortd/support/ranked_points.hpp"

namespace sortd::inline v1 {

using AnyTable = std::variant<BinaryTable, RankTable>;

class TestedPoints {
public:
  TestedPoints(const AnyTable& table, Monitor& monitor) {
    if (const auto* binary = std::get_if<BinaryTable>(&table)) {
      binary_ = std::make_unique<Points>(*binary, monitor);
    } else {
      ranked_ = std::make_unique<RankedPoints>(std::get<RankTable>(table), monitor);
      const std::size_t room = std::max<std::size_t>(most_words / ranked_->words(), 1);
      held_.assign(std::clamp<std::size_t>(features(), 1, room), no_feature);
      passing_.resize(held_.size() * ranked_->words());
    }
  }

  [[nodiscard]] const RowGroups& groups() const {
    return binary_ ? static_cast<const RowGroups&>(*binary_) : *ranked_;
  }
  [[nodiscard]] std::size_t features() const {
    return binary_ ? binary_->features() : ranked_->features();
  }

  /// The points on which a feature is true. Valid until the next call.
  Bits column(Feature feature) {
    if (binary_) {
      return binary_->column(feature);
    }
    const std::size_t slot = feature % held_.size();
    const auto points = std::span(passing_).subspan(slot * ranked_->words(), ranked_->words());
    if (std::exchange(held_[slot], feature) != feature) {
      ranked_->passing(feature, points);
    }
    return points;
  }

private:
  static constexpr std::size_t most_words = std::size_t{1} << 20U;

  std::unique_ptr<Points> binary_;
  std::unique_ptr<RankedPoints> ranked_;
  /// For a table of ranks, a cache: the features last asked for, and the points that pass each.
  std::vector<Feature> held_;
  std::vector<Word> passing_;
};

} // namespace sortd::inline v1
