// The bounds on the sides of the root's cuts, which are most of a search's progress.
#pragma once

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
  explicit RootProbes(Monitor& monitor) : probes_(&monitor) {}

  void keep(std::size_t column, const Probe& probe) { keep({column, probe.position}, probe); }

  /// Gives a ladder that is new what is known of its column.
  void seed(Ladder& ladder, std::size_t column) const {
    const std::scoped_lock lock(mutex_);
    const auto end = probes_.lower_bound({column + 1, 0});
    for (auto known = probes_.lower_bound({column, 0}); known != end; ++known) {
      ladder.learn(known->first.second, known->second);
    }
  }

  void write(NoteWriter& notes) const {
    const std::scoped_lock lock(mutex_);
    notes.put(probes_.size());
    for (const auto& [cut, probe] : probes_) {
      notes.put(cut.first, cut.second);
      for (const std::size_t side : {low, high}) {
        notes.put(probe.sides[side].leaf, probe.sides[side].split, probe.reaching[side]);
      }
    }
  }

  void read(NoteReader& notes, const RankedPoints& points) {
    notes.each([&] {
      const Place cut{notes.below(points.columns()), notes.below(points.size() + 1)};
      Probe probe;
      for (const std::size_t side : {low, high}) {
        probe.sides[side] = {notes.cost(), notes.cost()};
        probe.reaching[side] = notes.cost();
      }
      keep(cut, probe);
    });
  }

private:
  /// A column, and a position in its order.
  using Place = std::pair<std::size_t, std::size_t>;

  void keep(const Place& cut, const Probe& probe) {
    const std::scoped_lock lock(mutex_);
    probes_[cut].raise(probe);
  }

  mutable std::mutex mutex_;
  std::pmr::map<Place, Probe> probes_;
};

} // namespace sortd::inline v1
