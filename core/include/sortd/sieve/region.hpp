// The inputs that take some path through a tree, seen in training or not.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "sortd/sieve/sieve_rules.hpp"

namespace sortd::inline v1 {

/// For each column, some atoms and a range of places.
class Region {
public:
  explicit Region(const OrderRules& rules)
      : rules_(&rules), width_(2 + rules.words), cells_(rules.directions.size() * width_, -1) {
    for (std::size_t column = 0; column < rules.directions.size(); ++column) {
      cells_[(column * width_) + 1] = std::numeric_limits<std::int64_t>::max();
    }
  }

  /// Calls `work` with the region narrowed to one side of a test. True if that side is empty.
  template <class Work> bool within(Feature test, bool side, const Work& work) {
    const std::size_t family = rules_->family_of(test);
    std::int64_t* own = &cells_[rules_->column_of(test) * width_];
    const std::size_t mark = saved_.size();
    saved_.insert(saved_.end(), own, own + width_);
    if (const std::int64_t place = rules_->places[test]; place != OrderRules::nowhere) {
      if (side == rules_->low_side(test)) {
        own[1] = std::min(own[1], place);
      } else {
        own[0] = std::max(own[0], place);
      }
    }
    own[2] &= own[0] < own[1] ? -1 : ~OrderRules::values_atom;
    std::int64_t any = 0;
    for (std::size_t w = 0; w < rules_->words; ++w) {
      any |= own[2 + w] &= rules_->atoms[(((2 * family) + (side ? 1 : 0)) * rules_->words) + w];
    }
    const bool result = any == 0 || work();
    std::copy_n(&saved_[mark], width_, own);
    saved_.resize(mark);
    return result;
  }

  /// Whether it has values on both sides of a test's threshold.
  [[nodiscard]] bool straddles(Feature test) const {
    const std::int64_t* own = &cells_[rules_->column_of(test) * width_];
    const std::int64_t place = rules_->places[test];
    return (own[2] & OrderRules::values_atom) != 0 && own[0] < place && place < own[1];
  }

private:
  const OrderRules* rules_;
  std::size_t width_;
  /// By column: the place that values lie above, the one that they are at most at, and the atoms.
  std::vector<std::int64_t> cells_;
  std::vector<std::int64_t> saved_;
};

} // namespace sortd::inline v1
