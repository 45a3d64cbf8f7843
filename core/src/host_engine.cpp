// The engine for binary features.
#include "kernels.hpp"

#include "hosted.hpp"

namespace sortd::inline v1 {

std::unique_ptr<HostEngine> make_engine(SharedObjective objective, BinaryTable table,
                                        SquaredTargets squared, TreeSpace space, Kernel kernel,
                                        TreeRules rules) {
  return std::make_unique<Hosted<HostEngine, FeatureSource>>(
      std::move(objective), FeatureSource(table, squared), space, kernel, std::move(rules));
}

} // namespace sortd::inline v1
