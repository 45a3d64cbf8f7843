// Any rows that trees are applied to, from either kind of table.
#pragma once

#include <cstddef>
#include <memory>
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
      passing_.resize(ranked_->words());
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
    ranked_->passing(feature, passing_);
    return passing_;
  }

private:
  std::unique_ptr<Points> binary_;
  std::unique_ptr<RankedPoints> ranked_;
  std::vector<Word> passing_;
};

} // namespace sortd::inline v1
