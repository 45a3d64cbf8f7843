// The engine against plain recursion, on problems large enough for every bound to prune.
// It needs no Python and no library, so it also runs under sanitizers and emulators.
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "checks.hpp"
#include "sortd/forest/cursor.hpp"

namespace {

using namespace checks;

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
  const Forest whole = forest_of(plain, goal, table.features);
  tally.expect(levels_of(whole) == expected);
  check_ranks(tally, whole);

  const ImportedObjective plugin = imported(objective);
  for (const Kernel kernel : supported_kernels()) {
    Engine engine(plugin, table, space, kernel);
    const auto listed = [&] { return forest_of(engine, goal, table.features); };
    check_stops(tally, engine, goal, listed, whole, 1 + problem.below(3));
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

int main() { return run("engine", 24, check_seed); }
