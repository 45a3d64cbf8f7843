// Searches without a depth limit: their sets, and what they claim when stopped.
#pragma once

#include <cstddef>
#include <type_traits>

#include "checks.hpp"

namespace checks {

/// `source` makes the table, `tests` are its tests for the oracle, and `listed` gives an engine's
/// forest for a goal.
template <class T, class Source, class Tests, class Listed>
void check_unlimited(Tally& tally, const T& objective, oracle::Problem& random,
                     const Source& source, const Tests& tests, Loss step, const Listed& listed) {
  TreeSpace space{any_depth,
                  {2, step * static_cast<Cost>(1 + random.below(5))},
                  random.below(4) == 0 ? 2 : 1,
                  random.below(3) == 0};
  const Cost margin = step * static_cast<Cost>(random.below(5));
  const oracle::Levels expected = oracle::Solver<T>(objective, tests, space).levels(margin);
  const Cost optimum = expected.begin()->first;
  const Goal goal{.bound = optimum + margin};
  const ImportedObjective plugin = imported(objective);
  using OwnEngine = Engine<ImportedObjective, std::invoke_result_t<Source>>;

  OwnEngine plain(plugin, source(), space, Kernel::portable);
  for (std::size_t bytes = 2000; plain.search(goal, {.bytes = bytes}) == Stop::memory;) {
    bytes += bytes / 8;
    tally.expect(plain.proof().lower_bound <= optimum);
  }
  const Forest whole = listed(plain, goal);
  tally.expect(levels_of(whole) == expected && plain.proof().lower_bound == optimum);

  OwnEngine engine(plugin, source(), space, supported_kernels().back());
  check_stops(
      tally, engine, goal, [&] { return listed(engine, goal); }, whole, 1 + random.below(3));
  const auto make = [&] {
    return std::make_unique<OwnEngine>(plugin, source(), space, Kernel::portable);
  };
  check_notes(tally, make, goal, listed, whole);
}

} // namespace checks
