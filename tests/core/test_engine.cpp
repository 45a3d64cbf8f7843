// The engine against plain recursion, on problems large enough for every bound to prune.
// It needs no Python and no library, so it also runs under sanitizers and emulators.
#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <iostream>
#include <stdexcept>
#include <tuple>
#include <vector>

#include "oracle.hpp"
#include "sortd/engine.hpp"
#include "sortd/forest/cursor.hpp"
#include "sortd/forest/slice.hpp"
#include "sortd/protocol/exported.hpp"
#include "sortd/protocol/imported.hpp"

namespace {

using namespace sortd;

struct Tally {
  int passed = 0;
  int failed = 0;
  unsigned seed = 0;

  void expect(bool holds, std::uint_least32_t line = __builtin_LINE()) {
    ++(holds ? passed : failed);
    if (!holds) {
      std::cerr << "failed at line " << line << " with seed " << seed << '\n';
    }
  }
};

struct Interrupt : std::exception {};

/// C++ as the calling language of the plugin protocol. An object passes by its address.
struct Direct {
  struct Scope {};
  template <class T> struct Object {
    static const T& read(const abi::Argument& argument, std::size_t /*place*/) {
      return *static_cast<const T*>(argument.data);
    }
  };
  static void raise(const std::exception_ptr& error) { std::rethrow_exception(error); }
};

/// A copy of the objective, as the engine sees a plugin's.
template <class T> ImportedObjective imported(const T& objective) {
  return {abi::Exported<Direct, T, T>::table(), std::array{abi::Argument{&objective, 1}}};
}

template <class T> Forest forest_of(const Engine<T>& engine, const Goal& goal, BinaryTable table) {
  const Ranking* ranking = engine.ranking();
  return {ranking != nullptr ? ranking->forest(ranking->groups_for(goal)) : ForestLayout{},
          table.features};
}

oracle::Levels levels_of(const Forest& forest) {
  oracle::Levels levels;
  for (std::size_t root = 0; root < forest.roots().size(); ++root) {
    levels[forest.layout().costs[root]] +=
        static_cast<std::uint64_t>(forest.count(forest.roots()[root]));
  }
  return levels;
}

/// Slicing numbers the groups as it meets them, so equal arrays mean equal trees in equal order.
bool is_prefix(const Forest& part, const Forest& whole) {
  const auto contents = [&](const Forest& forest) {
    const ForestLayout layout = slice(forest, 0, part.size()).layout();
    return std::tuple(layout.labels, layout.ends, layout.entries, layout.roots, layout.costs);
  };
  return part.size() <= whole.size() && contents(part) == contents(whole);
}

/// Stops the search again and again, by memory and by interruption, and lets it go on.
template <class T>
void check_stops(Tally& tally, Engine<T>& engine, const Goal& goal, BinaryTable table,
                 const Forest& whole, std::size_t threads) {
  std::size_t bytes = 2000;
  for (std::size_t patience = 1;; ++patience) {
    std::size_t polls = 0;
    const auto poll = [&] {
      if (++polls > patience) {
        throw Interrupt();
      }
    };
    try {
      if (engine.search(goal,
                        {.bytes = bytes, .threads = threads, .poll = poll, .poll_seconds = 0}) !=
          Stop::memory) {
        break;
      }
      bytes += bytes / 4;
      patience /= 2;
    } catch (const Interrupt&) {
      patience += patience / 2;
    }
    tally.expect(is_prefix(forest_of(engine, goal, table), whole));
  }
  tally.expect(is_prefix(whole, forest_of(engine, goal, table)));
}

void check_ranks(Tally& tally, const Forest& forest) {
  const Count rank = forest.size() / 3;
  const Cursor cursor(forest, rank);
  std::vector<TreeNode> nodes;
  for (const Cursor::Choice& choice : cursor.choices()) {
    nodes.push_back(cursor.node(choice));
  }
  tally.expect(TreeFinder(forest, nodes).rank() == rank);
  Forest shorter = forest;
  truncate(shorter, rank + 1);
  tally.expect(shorter.size() == rank + 1 && is_prefix(shorter, forest));
}

template <class T>
void check(Tally& tally, const T& objective, oracle::Problem& problem, int depth, Loss step) {
  const BinaryTable table = problem.table();
  const TreeSpace space{depth,
                        {2, step * static_cast<Cost>(problem.below(5))},
                        problem.below(3) == 0 ? 3 : 1,
                        problem.below(3) == 0};
  const Cost slack = step * static_cast<Cost>(problem.below(7));
  const oracle::Levels expected = oracle::Solver(objective, table, space).levels(slack);
  const Goal goal{.bound = expected.begin()->first + slack};

  Engine<T> plain(objective, table, space, Kernel::portable);
  plain.search(goal, {});
  const Forest whole = forest_of(plain, goal, table);
  tally.expect(levels_of(whole) == expected);
  check_ranks(tally, whole);

  const ImportedObjective plugin = imported(objective);
  for (const Kernel kernel : supported_kernels()) {
    Engine engine(plugin, table, space, kernel);
    check_stops(tally, engine, goal, table, whole, 1 + problem.below(3));
  }
}

/// Refuses any leaf but the lone one.
struct Failing : oracle::ByRows<ClassLoss> {
  [[nodiscard]] Leaf leaf(std::span<const Row> chosen) const { // NOLINT(*-shadowing-base-method)
    if (chosen.size() < rows()) {
      throw std::range_error("refused");
    }
    return {.loss = 1000};
  }
};

void check_failure(Tally& tally, oracle::Problem& problem) {
  const ImportedObjective plugin = imported(Failing{{problem.class_loss(2, 1)}});
  Engine engine(plugin, problem.table(), {3, {1, 1}}, Kernel::portable);
  bool has_arrived = false;
  try {
    try {
      engine.search({}, {.threads = 2});
    } catch (const PluginFailure& failure) {
      failure.raise();
    }
  } catch (const std::range_error&) {
    has_arrived = true;
  }
  tally.expect(has_arrived);
}

void check_seed(Tally& tally) {
  // Deep and narrow, or shallow and wider than a tile.
  const bool is_wide = tally.seed % 4 == 0;
  const int depth = is_wide ? 2 : 3 + static_cast<int>(tally.seed % 2);
  const std::size_t features =
      is_wide ? 30 + (tally.seed % 43) : 22 - (4 * static_cast<std::size_t>(depth));
  oracle::Problem problem(tally.seed, 20 + ((std::size_t{37} * tally.seed) % 140), features);
  for (const std::int64_t heavy : {std::int64_t{1}, std::int64_t{3000}, std::int64_t{1} << 33U}) {
    check(tally, problem.class_loss(2 + problem.below(2), heavy), problem, depth, heavy);
  }
  check(tally, problem.squared_error(), problem, depth, 3000);
  check(tally, oracle::ByRows<ClassLoss>{problem.class_loss(3, 1)}, problem, depth, 1);
  check_failure(tally, problem);
}

} // namespace

int main() {
  Tally tally;
  try {
    for (; tally.seed < 24; ++tally.seed) {
      check_seed(tally);
    }
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    tally.expect(false);
  }
  std::cout << "engine: " << tally.passed << " passed, " << tally.failed << " failed\n";
  return tally.failed == 0 ? 0 : 1;
}
