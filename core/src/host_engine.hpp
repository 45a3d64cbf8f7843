// The one engine that serves every objective, built in or from a plugin. The host is sortd's own
// Python module. This interface lets the engine be compiled apart from the bindings.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "sortd/cuts/cut_facts.hpp"
#include "sortd/forest/layout.hpp"
#include "sortd/listing/band_schedule.hpp"
#include "sortd/listing/proof.hpp"
#include "sortd/listing/root_pass.hpp"
#include "sortd/protocol/imported.hpp"
#include "sortd/rules/tree_rules.hpp"
#include "sortd/sieve/sieve_rules.hpp"
#include "sortd/support/interface.hpp"
#include "sortd/support/kernel.hpp"
#include "sortd/support/ranked_points.hpp"

namespace sortd::inline v1 {

class HostEngine : public Interface {
public:
  virtual Stop search(const Goal& goal, Limits limits) = 0;
  /// The trees listed and the cost reached; before there are any, the best cost found.
  [[nodiscard]] virtual std::pair<double, Cost> progress() const = 0;
  [[nodiscard]] virtual PricedTree best_tree() const = 0;
  [[nodiscard]] virtual Proof proof() const = 0;
  [[nodiscard]] virtual std::size_t memory() const = 0;
  /// See `Engine`.
  [[nodiscard]] virtual std::vector<Word> notes(bool only_news) = 0;
  virtual void restore(std::vector<Word> notes) = 0;
  virtual std::optional<Stop> take_in(Limits limits) = 0;
  [[nodiscard]] virtual std::optional<RootPass> open_pass() const = 0;
  virtual std::optional<Stop> work_on(const RootPass& pass, Share share, Limits limits) = 0;
  /// How many of the root groups listed so far the goal takes.
  [[nodiscard]] virtual std::size_t roots_for(const Goal& goal) const = 0;
  [[nodiscard]] virtual ForestLayout forest(std::size_t roots) const = 0;
  /// Finds every test that `sift` would meet in this band.
  virtual std::optional<Stop> outline(const SieveBand& band, Limits limits) = 0;
  /// See `Sieve`. Says which limit it reached, if any.
  virtual std::optional<Stop> sift(const SieveRules& rules, const SieveBand& band, Limits limits,
                                   Sifted& sifted) = 0;
};

/// See `CutExplorer`. A call that reaches a limit says which.
class HostCutEngine : public HostEngine {
public:
  [[nodiscard]] virtual std::span<const Gap> gaps() const = 0;
  virtual std::optional<Stop> adopt(const PricedTree& tree, Limits limits) = 0;
  virtual std::optional<Stop> advise(std::span<const PricedTree> trees, Limits limits,
                                     std::vector<Gap>& proposals) = 0;
  virtual std::optional<Stop> grow(const GreedyTargets& targets, int depth, Limits limits,
                                   GreedyTree& tree) = 0;
};

using SharedObjective = std::shared_ptr<const ImportedObjective>;

/// What the table and the facts borrow must outlive the engine.
std::unique_ptr<HostEngine> make_engine(SharedObjective objective, BinaryTable table,
                                        SquaredTargets squared, TreeSpace space, Kernel kernel,
                                        TreeRules rules);
std::unique_ptr<HostCutEngine> make_cut_engine(SharedObjective objective, RankTable table,
                                               CutFacts facts, TreeSpace space, Kernel kernel,
                                               TreeRules rules);

} // namespace sortd::inline v1
