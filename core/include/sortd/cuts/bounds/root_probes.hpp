// The bounds on the sides of the root's cuts, which are most of a search's progress.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <mutex>
#include <utility>

#include "sortd/cuts/boxes/box.hpp"
#include "sortd/support/notes.hpp"

namespace sortd::inline v1 {

/// A copy of what the root's ladders hold, since those cannot be read while threads work on them.
class RootProbes {
public:
  explicit RootProbes(Monitor& monitor) : sides_(&monitor) {}

  void keep(std::size_t column, const Probe& probe) { keep({column, probe.position}, probe.sides); }

  /// Gives a ladder that is new what is known of its column.
  void seed(Ladder& ladder, std::size_t column) const {
    const std::scoped_lock lock(mutex_);
    const auto end = sides_.lower_bound({column + 1, 0});
    for (auto known = sides_.lower_bound({column, 0}); known != end; ++known) {
      ladder.learn(known->first.second, known->second);
    }
  }

  void write(NoteWriter& notes) const {
    const std::scoped_lock lock(mutex_);
    notes.put(sides_.size());
    for (const auto& [cut, sides] : sides_) {
      notes.put(cut.first, cut.second, sides[low].leaf, sides[low].split, sides[high].leaf,
                sides[high].split);
    }
  }

  void read(NoteReader& notes, const RankedPoints& points) {
    notes.each([&] {
      const Place cut{notes.below(points.columns()), notes.below(points.size() + 1)};
      keep(cut, {SideBound{notes.cost(), notes.cost()}, SideBound{notes.cost(), notes.cost()}});
    });
  }

private:
  /// A column, and a position in its order.
  using Place = std::pair<std::size_t, std::size_t>;

  void keep(const Place& cut, const std::array<SideBound, 2>& sides) {
    const std::scoped_lock lock(mutex_);
    std::array<SideBound, 2>& known = sides_[cut];
    known[low].raise(sides[low]);
    known[high].raise(sides[high]);
  }

  mutable std::mutex mutex_;
  std::pmr::map<Place, std::array<SideBound, 2>> sides_;
};

} // namespace sortd::inline v1
