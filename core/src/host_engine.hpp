// The one engine that serves every objective, built in or from a plugin. Its code is compiled
// apart from those who include this.
#pragma once

#include <cstddef>
#include <memory>
#include <utility>

#include "sortd/forest/layout.hpp"
#include "sortd/protocol/imported.hpp"
#include "sortd/scoring/kernel.hpp"
#include "sortd/search/band_schedule.hpp"
#include "sortd/support/points.hpp"

namespace sortd::inline v1 {

template <class T> class Engine;

/// The table must outlive the engine.
class HostEngine {
public:
  HostEngine(std::shared_ptr<const ImportedObjective> objective, BinaryTable table, TreeSpace space,
             Kernel kernel);
  ~HostEngine();

  Stop search(const Goal& goal, Limits limits);
  /// The trees listed and the cost reached; before there are any, the best cost found.
  [[nodiscard]] std::pair<double, Cost> progress() const;
  [[nodiscard]] PricedTree best_tree() const;
  [[nodiscard]] std::size_t memory() const;
  /// How many root groups serve the goal, as far as they are listed.
  [[nodiscard]] std::size_t roots_for(const Goal& goal) const;
  [[nodiscard]] ForestLayout forest(std::size_t roots) const;

private:
  std::shared_ptr<const ImportedObjective> objective_;
  std::unique_ptr<Engine<ImportedObjective>> engine_;
};

} // namespace sortd::inline v1
