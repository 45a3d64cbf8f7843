// The engine for every cutpoint.
#include "hosted.hpp"
#include "sortd/cuts/cut_source.hpp"

namespace sortd::inline v1 {
namespace {

class HostedCuts final : public Hosted<HostCutEngine, CutSource> {
public:
  using Hosted::Hosted;

  [[nodiscard]] std::span<const Gap> gaps() const override {
    return engine_.explorer() != nullptr ? engine_.explorer()->gaps() : std::span<const Gap>();
  }

  std::optional<Stop> adopt(const PricedTree& tree, Limits limits) override {
    return engine_.consult(std::move(limits), [&](CutExplorer& explorer) { explorer.adopt(tree); });
  }

  std::optional<Stop> advise(std::span<const PricedTree> trees, Limits limits,
                             std::vector<Gap>& proposals) override {
    return engine_.consult(std::move(limits),
                           [&](CutExplorer& explorer) { proposals = explorer.advise(trees); });
  }

  std::optional<Stop> grow(const GreedyTargets& targets, int depth, Limits limits,
                           GreedyTree& tree) override {
    return engine_.consult(std::move(limits),
                           [&](CutExplorer& explorer) { tree = explorer.greedy(targets, depth); });
  }
};

} // namespace

std::unique_ptr<HostCutEngine> make_cut_engine(SharedObjective objective, RankTable table,
                                               CutFacts facts, TreeSpace space, Kernel kernel,
                                               TreeRules rules) {
  return std::make_unique<HostedCuts>(std::move(objective), CutSource(table, facts), space, kernel,
                                      std::move(rules));
}

} // namespace sortd::inline v1
