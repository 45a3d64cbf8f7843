// The whole search for one objective and one table. It can stop and go on at any time.
#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <limits>
#include <memory>
#include <optional>
#include <stdexcept>
#include <type_traits>
#include <utility>
#include <vector>

#include "sortd/binary/feature_source.hpp"
#include "sortd/listing/ranking.hpp"
#include "sortd/losses/direct.hpp"
#include "sortd/rules/ruled_explorer.hpp"

namespace sortd::inline v1 {

/// `T` is an objective type, or `ImportedObjective`. `Source` is `FeatureSource` for binary
/// features, or `CutSource` for every cutpoint. The objective and the table must outlive the
/// engine.
template <class T, class Source = FeatureSource> class Engine {
public:
  Engine(const T& objective, std::type_identity_t<Source> source, TreeSpace space, Kernel kernel,
         TreeRules rules = {})
      : objective_(&objective), source_(std::move(source)), space_(space), kernel_(kernel),
        rules_(std::move(rules)) {
    validate();
    space_.min_leaf_size = std::min(space.min_leaf_size, static_cast<std::int64_t>(source_.rows()));
    if (rules_.max_leaves > 0 && !is_unlimited(rules_.max_leaves - 1)) {
      space_.max_depth = std::min(space.max_depth, rules_.max_leaves - 1);
    }
    const Leaf leaf = lone_leaf_of(objective);
    leaf_ = {.cost =
                 (checked(leaf.loss, space.pricing) * space.pricing.scale) + space.pricing.penalty,
             .nodes = {{.label = leaf.label}}};
  }

  /// Lists trees until the goal is met or a limit is reached.
  Stop search(const Goal& goal, Limits limits) {
    monitor_.start(std::move(limits));
    try {
      return prepared().grow(goal);
    } catch (const Stopped& stopped) {
      return stopped.reason;
    }
  }

  /// Null until the optimum is proven.
  [[nodiscard]] const Ranking* ranking() const { return ranking_.get(); }

  /// The first tree of the set or, if that is not known yet, the best tree found so far. It has no
  /// nodes if none that obeys the rules has been found.
  [[nodiscard]] PricedTree best_tree() const {
    if (std::optional<PricedTree> first = ranking_ ? ranking_->first_tree() : std::nullopt) {
      return *std::move(first);
    }
    if (!explorer_ || !rules_.empty()) {
      return rules_.admits_lone_leaf() ? leaf_ : PricedTree{};
    }
    PricedTree found = explorer_->best();
    found.cost += explorer_->floor() * space_.pricing.scale;
    return found;
  }

  /// The lower bound is `unbounded` once it is proven that no tree obeys the rules.
  [[nodiscard]] Proof proof() const {
    if (ranking_ && !space_.is_approximate) {
      return {std::max(ranking_->least(), space_.pricing.penalty), space_.max_depth};
    }
    if (!explorer_) {
      return {.lower_bound = space_.pricing.penalty};
    }
    Proof proof = ruled_ ? ruled_->proof() : explorer_->proof();
    proof.lower_bound = add(std::max(proof.lower_bound, space_.pricing.penalty),
                            explorer_->floor() * space_.pricing.scale);
    return proof;
  }

  /// Calls `work` with the explorer, the ranking, the space and the monitor, once the optimum is
  /// proven. Returns the limit that was reached, if any.
  template <class Work> std::optional<Stop> after_proof(Limits limits, const Work& work) {
    return consult(std::move(limits),
                   [&](Explorer& /*table*/) { work(listed(), prepared(), space_, monitor_); });
  }

  /// Calls `work` with the explorer. Returns the limit that stopped the work, if any.
  template <class Work> std::optional<Stop> consult(Limits limits, const Work& work) {
    monitor_.start(std::move(limits));
    try {
      work(explored());
      return std::nullopt;
    } catch (const Stopped& stopped) {
      return stopped.reason;
    }
  }

  /// What has been proven, for `restore`: all of it, or only what this engine has proven itself. A
  /// poll may call this while the search runs. The approximate mode has no notes, since it keeps
  /// guesses among its bounds.
  [[nodiscard]] std::vector<Word> notes(bool only_news) {
    NoteWriter writer(only_news);
    if (begun_ != nullptr && !space_.is_approximate) {
      begun_->write(writer);
    }
    std::vector<Word> own = std::move(writer).words();
    // A stop may come before the engine has taken in notes that are further on.
    for (const std::vector<Word>& unread : unread_) {
      if (!only_news && unread.size() > own.size()) {
        own = unread;
      }
    }
    return own;
  }

  /// Gives the engine the notes of another on the same problem. The next call that has limits takes
  /// them in. They change how long a search takes, but not its trees or their order.
  void restore(std::vector<Word> notes) {
    if (!notes.empty()) {
      unread_.push_back(std::move(notes));
    }
  }

  /// Takes in the notes, and searches nothing.
  std::optional<Stop> take_in(Limits limits) {
    return consult(std::move(limits), [&](Explorer& /*table*/) { listed(); });
  }

  [[nodiscard]] std::optional<RootPass> open_pass() const {
    return begun_ != nullptr ? begun_->open_pass() : std::nullopt;
  }

  /// See `Explorer::work_on`.
  std::optional<Stop> work_on(const RootPass& pass, Share share, Limits limits) {
    return consult(std::move(limits), [&](Explorer& /*table*/) { listed().work_on(pass, share); });
  }

  /// Null until the table is prepared.
  [[nodiscard]] const auto* explorer() const { return explorer_.get(); }

  /// The bytes that count against a memory limit.
  [[nodiscard]] std::size_t memory() const { return monitor_.used(); }

private:
  void validate() const {
    const auto require = [](bool holds, const char* message) {
      if (!holds) {
        throw std::invalid_argument(message);
      }
    };
    require(source_.rows() > 0 && source_.rows() < std::numeric_limits<std::int32_t>::max(),
            "the table needs at least 1 and fewer than 2^31 rows");
    require(objective_->rows() == source_.rows(), "the objective and the table differ in rows");
    require(is_unlimited(space_.max_depth) ? space_.max_depth == any_depth : space_.max_depth >= 0,
            "the depth is out of range");
    require(!is_unlimited(space_.max_depth) || !space_.is_approximate,
            "the approximate mode needs a depth limit");
    require(space_.min_leaf_size >= 1, "the minimum leaf size must be at least 1");
    require(space_.pricing.scale >= 1 && space_.pricing.penalty >= 0 &&
                space_.pricing.penalty <= max_leaf_cost,
            "the leaf penalty is out of range");
    require(rules_.empty() || !space_.is_approximate, "the approximate mode takes no rules");
    rules_.validate(source_.families());
  }

  [[nodiscard]] PricedTree leaf_above(Loss floor) const {
    return {.cost = checked(leaf_.cost - (floor * space_.pricing.scale), {}), .nodes = leaf_.nodes};
  }

  typename Source::Explorer& explored() {
    if (!explorer_) {
      const Loss floor = source_.prepare(*objective_, space_, kernel_, monitor_);
      explorer_ = source_.explorer(space_, kernel_, leaf_above(floor), monitor_);
    }
    return *explorer_;
  }

  /// The explorer whose trees are listed.
  Explorer& listed() {
    Explorer& table = explored();
    if (!rules_.empty() && !ruled_) {
      ruled_ = std::make_unique<RuledExplorer>(table, rules_, space_, leaf_above(table.floor()),
                                               monitor_);
    }
    Explorer& own = ruled_ ? *ruled_ : table;
    for (; !unread_.empty(); unread_.pop_front()) {
      NoteReader notes(unread_.front());
      Pacer pacer(monitor_);
      own.read(notes, pacer);
    }
    begun_ = &own;
    return own;
  }

  /// Each step is kept once it is complete, so a search that was stopped goes on from there.
  Ranking& prepared() {
    Explorer& explorer = listed();
    if (!ranking_) {
      if (space_.max_depth > 0) {
        explorer.prove();
      }
      const PricedTree leaf =
          rules_.admits_lone_leaf() ? leaf_above(explorer.floor()) : PricedTree{};
      ranking_ = std::make_unique<Ranking>(explorer, space_, leaf, monitor_);
    }
    return *ranking_;
  }

  Monitor monitor_;
  const T* objective_;
  Source source_;
  TreeSpace space_;
  Kernel kernel_;
  TreeRules rules_;
  PricedTree leaf_;
  std::deque<std::vector<Word>> unread_;
  /// The explorer whose trees are listed, once it has taken in the first notes.
  Explorer* begun_ = nullptr;
  std::unique_ptr<typename Source::Explorer> explorer_;
  std::unique_ptr<RuledExplorer> ruled_;
  std::unique_ptr<Ranking> ranking_;
};

} // namespace sortd::inline v1
