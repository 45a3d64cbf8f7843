// The tests of a set over every cutpoint: one for each threshold gap that a tree uses.
#pragma once

#include <span>

#include "sortd/cuts/boxes/box.hpp"
#include "sortd/support/key_table.hpp"

namespace sortd::inline v1 {

/// Numbers the gaps as they are met, so the numbers depend on the threads.
class Gaps {
public:
  explicit Gaps(Monitor& monitor) : monitor_(&monitor), ids_(&monitor), gaps_(&monitor) {}

  Feature id_of(Box& box, const Cut& cut) {
    const Gap gap = box.gap_of(cut);
    return ids_.find_or_add(key_of_ids(gap.first, gap.last + 1), [&] {
      const SpinLock::Guard guard(lock_, monitor_->is_shared());
      gaps_.push_back(gap);
      return static_cast<Feature>(gaps_.size() - 1);
    });
  }

  /// Unlike `all`, this is safe while other threads add gaps.
  Gap at(Feature id) {
    const SpinLock::Guard guard(lock_, monitor_->is_shared());
    return gaps_[id];
  }

  [[nodiscard]] std::span<const Gap> all() const { return gaps_; }

private:
  Monitor* monitor_;
  SpinLock lock_;
  KeyTable<Feature> ids_;
  Vector<Gap> gaps_;
};

} // namespace sortd::inline v1
