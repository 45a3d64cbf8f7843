// An engine behind the host's interface.
#pragma once

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "host_engine.hpp"
#include "sortd/engine.hpp"
#include "sortd/sieve/sieve.hpp"

namespace sortd::inline v1 {

template <class Base, class Source> class Hosted : public Base {
public:
  Hosted(SharedObjective objective, Source source, TreeSpace space, Kernel kernel, TreeRules rules)
      : objective_(std::move(objective)),
        engine_(*objective_, std::move(source), space, kernel, std::move(rules)) {}

  Stop search(const Goal& goal, Limits limits) override {
    return engine_.search(goal, std::move(limits));
  }

  [[nodiscard]] std::pair<double, Cost> progress() const override {
    const Ranking* ranking = engine_.ranking();
    if (ranking == nullptr || ranking->trees() == 0) {
      return {0, engine_.best_tree().cost};
    }
    return {ranking->trees(), ranking->last_cost()};
  }

  [[nodiscard]] PricedTree best_tree() const override { return engine_.best_tree(); }
  [[nodiscard]] Proof proof() const override { return engine_.proof(); }
  [[nodiscard]] std::size_t memory() const override { return engine_.memory(); }
  [[nodiscard]] std::vector<Word> notes(bool only_news) override {
    return engine_.notes(only_news);
  }
  void restore(std::vector<Word> notes) override { engine_.restore(std::move(notes)); }
  std::optional<Stop> take_in(Limits limits) override { return engine_.take_in(std::move(limits)); }
  [[nodiscard]] std::optional<RootPass> open_pass() const override { return engine_.open_pass(); }

  std::optional<Stop> work_on(const RootPass& pass, Share share, Limits limits) override {
    return engine_.work_on(pass, share, std::move(limits));
  }

  [[nodiscard]] std::size_t roots_for(const Goal& goal) const override {
    const Ranking* ranking = engine_.ranking();
    return ranking != nullptr ? ranking->groups_for(goal) : 0;
  }

  [[nodiscard]] ForestLayout forest(std::size_t roots) const override {
    const Ranking* ranking = engine_.ranking();
    return ranking != nullptr && roots > 0 ? ranking->forest(roots) : ForestLayout{};
  }

  std::optional<Stop> outline(const SieveBand& band, Limits limits) override {
    return engine_.after_proof(std::move(limits), [&](Explorer&, Ranking& ranking, auto&...) {
      ranking.outline(band.bound, band.lookahead);
    });
  }

  std::optional<Stop> sift(const SieveRules& rules, const SieveBand& band, Limits limits,
                           Sifted& sifted) override {
    return engine_.after_proof(std::move(limits),
                               [&](auto&... parts) { sifted = Sieve(rules, parts...).run(band); });
  }

protected:
  SharedObjective objective_;
  Engine<ImportedObjective, Source> engine_;
};

} // namespace sortd::inline v1
