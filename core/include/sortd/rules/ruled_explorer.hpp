// Shows the listing only the trees that obey some rules. See docs/extending/algorithm.md.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <deque>
#include <mutex>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "sortd/rules/rule_team.hpp"

namespace sortd::inline v1 {

/// A search node holds the trees of one demand and one set of columns. So a feature has a helper
/// for each pairing, and what the listing takes for a feature is the number of a `Branch`.
class RuledExplorer final : public Explorer {
public:
  /// `table` is the explorer without rules. `leaf` is the lone leaf, less the floor.
  RuledExplorer(Explorer& table, const TreeRules& rules, const TreeSpace& space, PricedTree leaf,
                Monitor& monitor)
      : table_(&table), rules_(&rules), space_(space), monitor_(&monitor),
        leaf_(rules.admits_lone_leaf() ? std::move(leaf) : PricedTree{}),
        any_columns_(table, rules, 0, space, monitor),
        few_columns_(table, rules, rules.max_columns, space, monitor), branches_(&monitor) {}

  [[nodiscard]] const RowGroups& points() const override { return table_->points(); }
  [[nodiscard]] Loss floor() const override { return table_->floor(); }
  [[nodiscard]] std::size_t label_count() const override { return table_->label_count(); }
  [[nodiscard]] std::size_t forest_copies() const override { return table_->forest_copies(); }
  [[nodiscard]] Pace pace(Cost optimum) const override { return table_->pace(optimum); }
  [[nodiscard]] Feature feature_of(Feature test) const override { return table_->feature_of(test); }
  Bits passing(Feature feature) override { return table_->passing(feature); }
  Surveyor& surveyor(std::size_t thread) override { return table_->surveyor(thread); }

  /// Under a loose limit a profile has too many sets of columns, so that rule comes second.
  void prove() override {
    any_columns_.prove(std::nullopt, leaf_.cost);
    if (rules_->max_columns > 0) {
      few_columns_.prove(any_columns_.bound(), leaf_.cost);
    }
  }

  /// The proof keeps costs alone. It is the listing that makes the best tree.
  [[nodiscard]] PricedTree best() const override { return leaf_; }
  [[nodiscard]] Cost optimum() const override { return proof().lower_bound; }
  [[nodiscard]] Proof proof() const override {
    const Cost splits = std::max(any_columns_.bound(), few_columns_.bound());
    return {.lower_bound = std::min(leaf_.cost, space_.max_depth > 0 ? splits : unbounded)};
  }

  void write(NoteWriter& notes) override {
    table_->write(notes);
    any_columns_.write(notes);
    few_columns_.write(notes);
  }

  void read(NoteReader& notes, Pacer& pacer) override {
    table_->read(notes, pacer);
    any_columns_.read(notes, pacer);
    few_columns_.read(notes, pacer);
  }

  [[nodiscard]] std::optional<RootPass> open_pass() const override {
    return any_columns_.open_pass() ? any_columns_.open_pass() : few_columns_.open_pass();
  }

  void work_on(const RootPass& pass, Share share) override {
    (pass.limits_columns ? few_columns_ : any_columns_).work_on(pass, share);
  }

  void survey(SearchNode& node, Cost horizon, Workbench& bench) override {
    Findings found{&node, horizon, node.needs_helpers(horizon, space_.pricing.penalty), &bench};
    bench.solutions.clear();
    if (node.is_root()) {
      found.demand = team().root(node.depth());
      found.beyond = team().for_root_forks(node.depth(), horizon, false,
                                           [&](auto&... place) { return study(found, place...); });
    } else {
      ProfileSearch& search = team().member(bench.thread);
      Frame& frame = located(search, found);
      found.beyond = search.open(frame, found.demand.slot, horizon, found.columns);
      for (Fork& fork : frame.forks) {
        found.beyond = std::min(found.beyond, study(found, search, frame, fork));
      }
      search.surveyor().close(frame.depth);
    }
    hand_over(found);
  }

  std::array<Key, 2> keys_of(const SearchNode& /*node*/, Feature number) override {
    return branch(number).keys;
  }

  /// A key has the demand's depth in it, so only paths of one length share a node.
  Layer layer_of(Literal side) override {
    return static_cast<Layer>(branch(side.feature).demands[side.side ? 1 : 0].depth);
  }

private:
  /// A pairing that has a helper.
  struct Branch {
    Feature feature;
    Family family;
    std::array<Demand, 2> demands;
    /// The columns of one side, and then those of the other.
    Vector<Word> columns;
    std::array<Key, 2> keys;

    /// The order of helpers, and so of tied trees.
    using Order = std::tuple<Feature, int, int, const Vector<Word>&>;
    [[nodiscard]] Order order() const {
      return {feature, demands[0].leaves, demands[1].leaves, columns};
    }
  };

  /// One survey. At the root, threads share it.
  struct Findings {
    SearchNode* node;
    Cost horizon;
    bool needs_helpers;
    Workbench* bench;
    // NOLINTBEGIN(*-redundant-member-init): GCC asks for them.
    Demand demand{};
    /// The columns that the node's trees use. Empty at the root, and if columns are not limited.
    ColumnSet columns{};
    /// Tells apart the paths that differ in tracked tests.
    Key trail = 0;
    Cost beyond = unbounded;
    std::mutex mutex{};
    std::vector<std::pair<Feature, Solution>> stumps{};
    std::vector<BranchHelper> helpers{};
    // NOLINTEND(*-redundant-member-init)
  };

  RuleTeam& team() { return rules_->max_columns > 0 ? few_columns_ : any_columns_; }

  const Branch& branch(Feature number) {
    const SpinLock::Guard guard(lock_, monitor_->is_shared());
    return branches_[number];
  }

  [[nodiscard]] Key trail_of(Literal side, Family family) const {
    const Word seed = (Word{side.feature} << 1U) | (side.side ? 1U : 0U);
    return rules_->is_tracked[family] != 0 ? random_key(scramble(~seed)) : 0;
  }

  /// Follows the path of the node, and notes what its trees must be.
  Frame& located(ProfileSearch& search, Findings& found) {
    Frame* frame = nullptr;
    found.node->for_each_literal([&](Literal step) {
      const Branch& own = branch(step.feature);
      if (frame == nullptr) {
        const std::size_t words = own.columns.size() / 2;
        found.demand = own.demands[step.side ? 1 : 0];
        found.columns = ColumnSet(own.columns).subspan(step.side ? words : 0, words);
        frame = &search.start(found.demand.depth);
      }
      search.descend(*frame, {own.feature, step.side}, own.family);
      found.trail += trail_of({own.feature, step.side}, own.family);
    });
    return *frame;
  }

  /// Notes a fork's pairings within the horizon, and returns a lower bound on the rest.
  Cost study(Findings& found, ProfileSearch& search, Frame& frame, Fork& fork) {
    return search.pair_up(frame, fork, found.demand, found.horizon, [&](const Pairing& pairing) {
      if (!found.columns.empty() && !std::ranges::equal(pairing.joined, found.columns)) {
        return;
      }
      if (pairing.demands[0].is_leaf() && pairing.demands[1].is_leaf()) {
        add_stump(found, search.surveyor(), frame.depth, fork);
      } else if (found.needs_helpers) {
        add_helper(found, search, frame, fork, pairing);
      }
    });
  }

  void add_stump(Findings& found, Surveyor& surveyor, int depth, const Fork& fork) const {
    if (fork.stump() < found.node->unlisted_stumps()) {
      return;
    }
    GroupStore& store = *found.bench->store;
    const auto [left, right] = surveyor.leaves(depth, fork.feature);
    const auto pair = space_.ignore_trivial_extensions
                          ? store.differing_leaves(left, right)
                          : std::array{store.leaf(left.label), store.leaf(right.label)};
    if (pair) {
      const Entry entry{surveyor.test_of(depth, fork.feature), (*pair)[0], (*pair)[1]};
      const std::scoped_lock lock(found.mutex);
      found.stumps.push_back({fork.feature, {fork.stump(), 1, entry, 2}});
    }
  }

  void add_helper(Findings& found, ProfileSearch& search, Frame& frame, const Fork& fork,
                  const Pairing& pairing) {
    Branch own{fork.feature, fork.family, pairing.demands, Vector<Word>(monitor_), {}};
    for (const ColumnSet columns : pairing.columns) {
      own.columns.insert(own.columns.end(), columns.begin(), columns.end());
    }
    if (std::ranges::binary_search(found.node->helpers(), own.order(), {}, order_of())) {
      return;
    }
    std::array<BranchHelper::Side, 2> sides;
    for (const bool side : {false, true}) {
      const std::size_t index = side ? 1 : 0;
      const Cost cost = pairing.costs[index];
      if (pairing.demands[index].is_leaf()) {
        const double label = search.surveyor().leaves(frame.depth, fork.feature)[index].label;
        sides[index] = {cost, unbounded, {.cost = cost, .id = found.bench->store->leaf(label)}};
        continue;
      }
      sides[index] = {cost, cost, {.cost = unbounded}};
      own.keys[index] = ProfileSearch::name_of(search.key_of_side(frame, fork.feature, side),
                                               pairing.demands[index], frame.with_fork) +
                        key_of(pairing.columns[index], 1U << 21U) + found.trail +
                        trail_of({fork.feature, side}, fork.family);
    }
    const Feature test = search.surveyor().test_of(frame.depth, fork.feature);
    const Feature number = keep(std::move(own));
    const std::scoped_lock lock(found.mutex);
    found.helpers.push_back({number, test, sides[0], sides[1], pairing.cost()});
  }

  Feature keep(Branch own) {
    const SpinLock::Guard guard(lock_, monitor_->is_shared());
    branches_.push_back(std::move(own));
    return static_cast<Feature>(branches_.size() - 1);
  }

  struct OrderOf {
    RuledExplorer* explorer;
    Branch::Order operator()(const BranchHelper& helper) const {
      return explorer->branch(helper.feature).order();
    }
  };
  OrderOf order_of() { return {this}; }

  void hand_over(Findings& found) {
    SearchNode& node = *found.node;
    Workbench& bench = *found.bench;
    if (node.unlisted_stumps() <= found.horizon) {
      std::ranges::sort(found.stumps, {}, [](const auto& own) { return own.first; });
      for (const auto& [feature, stump] : found.stumps) {
        bench.solutions.add(stump.entry, stump.cost, stump.leaves, stump.trees);
      }
      node.add_stumps(bench, found.demand.admits_stumps() ? found.beyond : unbounded);
    }
    if (found.needs_helpers) {
      bench.helpers.assign(node.helpers().begin(), node.helpers().end());
      bench.helpers.insert(bench.helpers.end(), found.helpers.begin(), found.helpers.end());
      std::ranges::sort(bench.helpers, {}, order_of());
      node.set_helpers(bench, found.demand.depth > 1 ? found.beyond : unbounded);
    }
  }

  Explorer* table_;
  const TreeRules* rules_;
  TreeSpace space_;
  Monitor* monitor_;
  /// It has no nodes if the rules forbid it.
  PricedTree leaf_;
  RuleTeam any_columns_;
  RuleTeam few_columns_;
  SpinLock lock_;
  std::pmr::deque<Branch> branches_;
};

} // namespace sortd::inline v1
