#include "host_engine.hpp"

#include "kernels.hpp"
#include "sortd/engine.hpp"

namespace sortd::inline v1 {

HostEngine::HostEngine(std::shared_ptr<const ImportedObjective> objective, BinaryTable table,
                       TreeSpace space, Kernel kernel)
    : objective_(std::move(objective)),
      engine_(std::make_unique<Engine<ImportedObjective>>(*objective_, table, space, kernel)) {}

HostEngine::~HostEngine() = default;

Stop HostEngine::search(const Goal& goal, Limits limits) {
  return engine_->search(goal, std::move(limits));
}

std::pair<double, Cost> HostEngine::progress() const {
  const Ranking* ranking = engine_->ranking();
  if (ranking == nullptr || ranking->trees() == 0) {
    return {0, engine_->best_tree().cost};
  }
  return {ranking->trees(), ranking->last_cost()};
}

PricedTree HostEngine::best_tree() const { return engine_->best_tree(); }

std::size_t HostEngine::memory() const { return engine_->memory(); }

std::size_t HostEngine::roots_for(const Goal& goal) const {
  const Ranking* ranking = engine_->ranking();
  return ranking != nullptr ? ranking->groups_for(goal) : 0;
}

ForestLayout HostEngine::forest(std::size_t roots) const {
  const Ranking* ranking = engine_->ranking();
  return ranking != nullptr && roots > 0 ? ranking->forest(roots) : ForestLayout{};
}

} // namespace sortd::inline v1
