// The search over every cutpoint against plain recursion, and each kernel against plain sums.
#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <set>
#include <utility>
#include <vector>

#include "checks.hpp"
#include "ruled.hpp"
#include "sortd/cuts/cut_source.hpp"
#include "unlimited.hpp"

namespace {

using namespace checks;
using Rows = std::vector<Row>;

/// Columns that follow the problem's signal more or less. The first has missing values, and the
/// last is the flag that says so.
struct Ranks {
  Ranks(oracle::Problem& problem, std::size_t columns) {
    for (std::size_t column = 0; column < columns; ++column) {
      values.push_back(std::array{2U, 6U, 60U, 60U}[problem.below(4)]);
    }
    const bool has_missing = problem.below(2) == 0;
    for (const std::int64_t signal : problem.signal) {
      const bool is_missing = has_missing && problem.below(5) == 0;
      for (std::size_t column = 0; column < columns; ++column) {
        const std::size_t noisy =
            static_cast<std::size_t>(signal) + problem.below(4 + (20 * column));
        const auto rank = static_cast<Rank>(noisy * values[column] / (22 + (20 * column)));
        cells.push_back(column == 0 && is_missing ? values[0] : rank);
      }
      cells.push_back(is_missing ? 0 : 1);
    }
    values.push_back(2);
  }

  [[nodiscard]] RankTable table() const {
    return {cells.data(), cells.size() / values.size(), values};
  }
  [[nodiscard]] Rank at(Row row, std::size_t column) const {
    return cells[(row * values.size()) + column];
  }

  [[nodiscard]] std::vector<std::array<Rows, 2>> cuts(const Rows& rows, std::size_t column) const {
    std::set<Rank> present;
    for (const Row row : rows) {
      present.insert(at(row, column));
    }
    present.erase(values[column]);
    std::vector<std::array<Rows, 2>> found;
    for (auto rank = present.begin(); found.size() + 1 < present.size(); ++rank) {
      found.emplace_back();
      for (const Row row : rows) {
        found.back()[at(row, column) <= *rank ? 1 : 0].push_back(row);
      }
    }
    return found;
  }

  std::vector<std::array<Rows, 2>> operator()(const Rows& rows) const {
    std::vector<std::array<Rows, 2>> found;
    for (std::size_t column = 0; column < values.size(); ++column) {
      std::ranges::move(cuts(rows, column), std::back_inserter(found));
    }
    return found;
  }

  std::vector<Rank> cells;
  std::vector<Rank> values;
};

/// With a number for each gap that does not depend on when the engine met it.
template <class E> Forest listed_by(const E& engine, const Goal& goal) {
  constexpr Feature most = 1000;
  ForestLayout layout = forest_of(engine, goal, no_feature).layout();
  for (Entry& entry : layout.entries) {
    const Gap gap = engine.explorer()->gaps()[entry.feature];
    entry.feature = (gap.first * most) + gap.last;
  }
  return {layout, std::size_t{most} * most};
}

template <class T>
void check_set(Tally& tally, const T& objective, const CutFacts& facts, oracle::Problem& problem,
               const Ranks& ranks, int depth, Loss step) {
  const TreeSpace space{depth,
                        {2, step * static_cast<Cost>(problem.below(5))},
                        std::array<std::int64_t, 5>{
                            1, 1, 2, 3, 1 + (std::ssize(problem.signal) / 7)}[problem.below(5)],
                        problem.below(3) == 0};
  const Cost margin = step * static_cast<Cost>(problem.below(5));
  const oracle::Levels expected = oracle::Solver(objective, ranks, space).levels(margin);
  const Goal goal{.bound = expected.begin()->first + margin};
  const ImportedObjective plugin = imported(objective);
  using CutEngine = Engine<ImportedObjective, CutSource>;

  CutEngine plain(plugin, {ranks.table(), facts}, space, Kernel::portable);
  plain.search(goal, {});
  const Forest whole = listed_by(plain, goal);
  tally.expect(levels_of(whole) == expected);
  tally.expect(plain.explorer()->best().cost + (2 * plain.explorer()->floor()) <=
               expected.begin()->first);

  CutEngine engine(plugin, {ranks.table(), facts}, space, supported_kernels().back());
  check_stops(
      tally, engine, goal, [&] { return listed_by(engine, goal); }, whole, 1 + problem.below(3));
  const auto make = [&] {
    return std::make_unique<CutEngine>(plugin, CutSource(ranks.table(), facts), space,
                                       Kernel::portable);
  };
  check_notes(tally, make, goal, listed_by<CutEngine>, whole);
}

/// Each lane's bounds must be the true losses, less at most `tolerance`.
template <class T>
void check_kernel(Tally& tally, const T& objective, const CutScoring& scoring,
                  const RankedPoints& points, oracle::Problem& problem, Loss tolerance,
                  std::unique_ptr<SubsetScanner> scanner = nullptr) {
  std::vector<std::uint32_t> members(points.size());
  std::ranges::generate(members, [&] { return problem.random(); });
  const auto for_members = [&](const Order& order, std::size_t lane, std::size_t begin,
                               std::size_t end, const auto& visit) {
    for (std::size_t at = begin; at < end; ++at) {
      if (((members[order[at]] >> lane) & 1U) != 0) {
        visit(points.rows(order[at]));
      }
    }
  };
  const auto rows_of = [&](const auto&... part) {
    Rows rows;
    for_members(part..., [&](auto own) { rows.insert(rows.end(), own.begin(), own.end()); });
    return rows;
  };
  const auto loss = [&](const Order& order, std::size_t lane, std::size_t begin, std::size_t end) {
    Loss floor = 0;
    for_members(order, lane, begin, end, [&](auto own) {
      floor += scoring.label_count() > 0 ? leaf_of(objective, own).loss : 0;
    });
    const Rows rows = rows_of(order, lane, begin, end);
    return rows.empty() ? 0 : leaf_of(objective, rows).loss - floor;
  };
  const auto is_near = [&](Loss bound, Loss real) {
    return bound <= real && bound >= real - tolerance;
  };
  scanner = scanner ? std::move(scanner) : scoring.make_scanner();
  SubsetScanner::Losses leaves{};
  SubsetScanner::Losses stumps{};
  scanner->start(points.all(), members.data(), leaves);
  const Order order = points.order(problem.below(points.columns()));
  // Some lanes' leaves need several rows, and most of those lanes are wanted.
  StretchFinder::Rows needed{};
  std::ranges::generate(needed, [&] {
    return problem.below(2) == 0 ? 0
                                 : static_cast<std::int32_t>(problem.below(points.row_count() / 3));
  });
  const auto wanted = static_cast<std::uint32_t>(problem.random() | 0x55555555U);
  StretchFinder finder(points, supported_kernels()[problem.below(supported_kernels().size())]);
  finder.start(points.all(), members.data(), needed);
  scanner->scan(order, finder.find(order, wanted), stumps);
  for (std::size_t lane = 0; lane < scanner->subsets(); ++lane) {
    const auto is_enough = [&](std::size_t begin, std::size_t end) {
      return needed[lane] < 2 || ((wanted >> lane) & 1U) == 0 ||
             std::ssize(rows_of(order, lane, begin, end)) >= needed[lane];
    };
    Loss best = loss(order, lane, 0, order.size());
    tally.expect(is_near(leaves[lane], best));
    for (std::size_t at = 1; at < order.size(); ++at) {
      if (Order::starts_value(order.items[at]) && is_enough(0, at) && is_enough(at, order.size())) {
        best = std::min(best, loss(order, lane, 0, at) + loss(order, lane, at, order.size()));
      }
    }
    tally.expect(is_near(stumps[lane], best));
  }
}

/// The shortcut to the best cut agrees with pricing them all.
void check_best_cut(Tally& tally, CutScoring& scoring, const RankedPoints& points,
                    oracle::Problem& problem, Monitor& monitor) {
  Pacer pacer(monitor);
  const auto scorer = scoring.make_scorer(pacer);
  for (std::size_t column = 0; column < points.columns(); ++column) {
    const Order order = points.order(column);
    const std::size_t first = 1 + problem.below(order.size() / 2);
    const std::size_t last = order.size() - 1 - problem.below(order.size() / 2);
    std::array<Loss, 2> sides{};
    scorer->losses(order, std::array{0U}, &sides);
    BestCut expected{sides[high], sides[high], 0};
    for (auto at = static_cast<std::uint32_t>(first); at <= last; ++at) {
      scorer->losses(order, std::array{at}, &sides);
      if (Order::starts_value(order.items[at]) && sides[low] + sides[high] < expected.loss) {
        expected = {expected.whole, sides[low] + sides[high], at};
      }
    }
    tally.expect(scorer->best_cut(order, first, last) == expected);
  }
}

/// The grid's bounds hold at every edge, and are exact where a column has a bin for each value.
template <class T>
void check_grid(Tally& tally, const T& objective, Grid* grid, const RankedPoints& points,
                const Ranks& ranks, Monitor& monitor, Loss tolerance = 0) {
  Pacer pacer(monitor);
  const std::vector<std::uint32_t> roots{1, 0};
  grid->fill(points.all(), roots, pacer);
  for (const std::uint32_t root : roots) {
    for (std::size_t place = 0; place < 2 * grid->bins().count(); place += 5) {
      const std::size_t edge = place / 2;
      const std::size_t side = place % 2;
      Rows rows;
      Loss floor = 0;
      for (Point point = 0; point < points.size(); ++point) {
        if ((grid->bins().of(root)[point] <= edge) == (side == low)) {
          std::ranges::copy(points.rows(point), std::back_inserter(rows));
          floor += leaf_of(objective, points.rows(point)).loss;
        }
      }
      for (std::size_t column = 0; column + 1 < points.columns(); ++column) {
        Loss best = leaf_of(objective, rows).loss;
        for (const auto& [left, right] : ranks.cuts(rows, column)) {
          best = std::min(best, leaf_of(objective, left).loss + leaf_of(objective, right).loss);
        }
        const Loss bound = grid->stump(root, edge, side, column) + floor;
        const bool is_exact = column > 0 && ranks.values[column] < grid->bins().count();
        tally.expect(bound <= best && (!is_exact || bound >= best - tolerance));
      }
    }
  }
}

/// Enough points for the grid to take part.
void check_with_grid(Tally& tally) {
  oracle::Problem problem(tally.seed, 260, 4);
  const Ranks ranks(problem, 3);
  Monitor monitor;
  const RankedPoints points(ranks.table(), monitor);
  const std::int64_t heavy = tally.seed % 12 < 6 ? 1 : 3000;
  const ClassLoss objective = problem.class_loss(2 + problem.below(3), heavy);
  check_set(tally, objective, {}, problem, ranks, 2, heavy);
  const LabelLosses losses(form_of(objective), points, {}, monitor);
  const LabelGains gains(losses, points.size(), monitor);
  const Bins bins(points, tally.seed % 4 == 0 ? 32 : 64, monitor);
  for (const Kernel kernel : supported_kernels()) {
    const auto grid = make_label_grid(gains, bins, points.columns(), kernel, monitor);
    check_grid(tally, objective, grid.get(), points, ranks, monitor);
  }
}

/// Losses of 40 bits that all differ, as rewards do, are rounded for the scanners and the grid.
void check_real_losses(Tally& tally, std::size_t rows, int depth) {
  oracle::Problem problem(tally.seed, rows, 4);
  const Ranks ranks(problem, depth == 2 ? 3 : 2);
  Monitor monitor;
  const RankedPoints points(ranks.table(), monitor);
  const std::size_t labels = 2 + ((tally.seed / 2) % 4);
  std::vector<Loss> table(rows * labels);
  std::ranges::generate(table, [&] { return static_cast<Loss>((problem.random() << 8U) + 77); });
  const LossTable objective(table, labels, 1);
  check_set(tally, objective, {}, problem, ranks, depth, Loss{1} << 35U);
  const LabelLosses losses(form_of(objective), points, {}, monitor);
  for (const Kernel kernel : supported_kernels()) {
    const LabelCuts scoring(losses, points, kernel, monitor);
    const Loss rounding = scoring.laws().slack;
    tally.expect(rounding > 0);
    check_kernel(tally, objective, scoring, points, problem, rounding);
    const auto flags = static_cast<std::size_t>(std::ranges::count(ranks.values, 2U));
    if (depth == 2 && 2 * flags <= ranks.values.size()) {
      const auto grid = scoring.make_grid();
      check_grid(tally, objective, grid.get(), points, ranks, monitor, rounding);
    }
  }
}

/// Bounds boxes under random limits with one memory, so that each bound is carried over to others.
void check_unlimited_bounds(Tally& tally, const ClassLoss& objective, oracle::Problem& random,
                            const Ranks& ranks) {
  Monitor monitor;
  const TreeSpace space{any_depth, {2, 1 + static_cast<Cost>(random.below(5))}};
  const RankedPoints points(ranks.table(), monitor);
  LabelCuts scoring(LabelLosses(form_of(objective), points, {}, monitor), points, Kernel::portable,
                    monitor);
  const CutProblem problem(points, scoring, space, Kernel::portable, monitor);
  CutTeam team(problem);
  oracle::Solver solver(objective, ranks, space);
  for (int turn = 0; turn < 30; ++turn) {
    std::vector<Word> chosen(points.words());
    const auto feature = static_cast<Feature>(random.below(points.features()));
    points.passing(feature, chosen);
    select(points.all(), chosen, random.below(2) == 0, chosen);
    Rows rows;
    Loss floor = 0;
    for_each_bit(chosen, [&](std::size_t point) {
      std::ranges::copy(points.rows(point), std::back_inserter(rows));
      floor += leaf_of(objective, points.rows(point)).loss;
    });
    if (rows.empty()) {
      continue;
    }
    std::ranges::sort(rows);
    // The bounds also cover the stump that has an empty leaf.
    Cost best = problem.price(leaf_of(objective, rows).loss, 2);
    for (const auto& [left, right] : ranks(rows)) {
      best = std::min(best, solver.optimum(left) + solver.optimum(right));
    }
    best -= problem.price(floor, 0);
    const auto limit = static_cast<Cost>(random.below(static_cast<std::size_t>(best + (best / 3))));
    Box& box = team.member(0).box(any_depth - 1);
    box.become(chosen);
    const Cost bound = team.member(0).bound_splits(box, limit);
    tally.expect(best <= limit ? bound == best : limit < bound && bound <= best);
  }
}

/// The least cost on some rows, less their floor, of a split whose leaves are large enough on a
/// hull. The stump that has an empty leaf counts too.
Cost best_split_within(const ClassLoss& objective, const Ranks& ranks, const CutProblem& problem,
                       const std::vector<bool>& is_counted, const Rows& hull, int depth) {
  const auto leaf = [&](const Rows& all) {
    Rows rows;
    std::ranges::copy_if(all, std::back_inserter(rows), [&](Row row) { return is_counted[row]; });
    return problem.price(rows.empty() ? 0 : leaf_of(objective, rows).loss, 1);
  };
  const auto best_of = [&](const Rows& side) {
    return depth == 1 ? leaf(side)
                      : std::min(leaf(side), best_split_within(objective, ranks, problem,
                                                               is_counted, side, depth - 1));
  };
  Cost best = leaf(hull) + problem.penalty();
  for (const auto& [left, right] : ranks(hull)) {
    if (std::min(std::ssize(left), std::ssize(right)) >= problem.space.min_leaf_size) {
      best = std::min(best, best_of(left) + best_of(right));
    }
  }
  return best;
}

/// Bounds sides of the root with one memory. Some have a hull that reaches further.
void check_large_leaves(Tally& tally) {
  oracle::Problem random(tally.seed, 44, 4);
  const Ranks ranks(random, 2);
  const ClassLoss objective = random.class_loss(2 + random.below(3), 1);
  const int depth = 2 + static_cast<int>(tally.seed % 2);
  Monitor monitor;
  // A search of depth 5 has a long memory.
  const TreeSpace space{
      5, {2, static_cast<Cost>(random.below(3))}, 3 + static_cast<std::int64_t>(random.below(4))};
  const RankedPoints points(ranks.table(), monitor);
  LabelCuts scoring(LabelLosses(form_of(objective), points, {}, monitor), points, Kernel::portable,
                    monitor);
  const CutProblem problem(points, scoring, space, Kernel::portable, monitor);
  CutTeam team(problem);
  Vector<std::uint32_t> cuts(&monitor);
  for (int turn = 0; turn < 24; ++turn) {
    const std::size_t column = random.below(2);
    const std::size_t side = random.below(2);
    points.order(column).find_cuts(cuts);
    if (cuts.size() < 3) {
      continue;
    }
    const std::size_t cut = 1 + random.below(cuts.size() - 2);
    const std::size_t further = random.below(2) * random.below(4);
    const std::size_t reach =
        side == low ? std::min(cut + further, cuts.size() - 2) : cut - std::min(further, cut - 1);
    Box& box = team.member(0).box(depth);
    box.become_side(team.root(), {column, cuts[cut]}, side);
    box.reach_to(team.root(), {column, cuts[reach]}, side);

    std::vector<bool> is_counted(points.row_count());
    Rows hull;
    Loss floor = 0;
    for (std::size_t at = 0; at < points.size(); ++at) {
      const auto rows = points.rows(points.order(column)[at]);
      if ((at < cuts[reach]) == (side == low)) {
        hull.insert(hull.end(), rows.begin(), rows.end());
      }
      if ((at < cuts[cut]) == (side == low)) {
        std::ranges::for_each(rows, [&](Row row) { is_counted[row] = true; });
        floor += leaf_of(objective, rows).loss;
      }
    }
    const Cost best = best_split_within(objective, ranks, problem, is_counted, hull, depth) -
                      problem.price(floor, 0);
    const auto limit = static_cast<Cost>(random.below(static_cast<std::size_t>((2 * best) + 1)));
    const Cost bound = team.member(0).bound_splits(box, limit);
    tally.expect(bound <= best && (reach != cut || bound >= std::min(best, limit + 1)));
  }
}

void check_without_limit(Tally& tally) {
  const bool is_one_column = tally.seed % 3 == 0;
  oracle::Problem problem(tally.seed, is_one_column ? 26 : 15, 4);
  Ranks ranks(problem, 2);
  for (std::int64_t& value : problem.signal) {
    value += static_cast<std::int64_t>(problem.below(8)); // Noise, so that deep trees pay.
  }
  if (is_one_column) {
    ranks.values = {20};
    ranks.cells.resize(problem.signal.size());
    std::ranges::generate(ranks.cells, [&] { return problem.below(20); });
  }
  const auto run = [&](const auto& objective, const CutFacts& facts, Loss step) {
    const auto source = [&] { return CutSource(ranks.table(), facts); };
    const auto listed = [](const auto& engine, const Goal& goal) {
      return listed_by(engine, goal);
    };
    check_unlimited(tally, objective, problem, source, ranks, step, listed);
  };
  const ClassLoss classes = problem.class_loss(2 + problem.below(3), 1);
  check_unlimited_bounds(tally, classes, problem, ranks);
  run(classes, {}, 1);
  run(problem.class_loss(2, std::int64_t{1} << 33U), {}, Loss{1} << 33U);
  const auto [squared, targets] = problem.squared_error_and_facts(3, 1000);
  run(squared, tally.seed % 2 == 0 ? CutFacts{64, targets} : CutFacts{}, 9000);
}

void check_seed(Tally& tally) {
  // Shallow with more cuts than a pass has lanes, or deep and small.
  const int depth = std::array{2, 3, 2, 3, 4, 1}[tally.seed % 6];
  const std::size_t rows = std::array{0U, 30U, 70U, 18U, 9U}[static_cast<std::size_t>(depth)];
  oracle::Problem problem(tally.seed, rows, 4);
  const Ranks ranks(problem, depth == 2 ? 3 : 2);
  Monitor monitor;
  const RankedPoints points(ranks.table(), monitor);

  for (const std::int64_t heavy : {std::int64_t{1}, std::int64_t{3000}, std::int64_t{1} << 33U}) {
    const ClassLoss objective = problem.class_loss(2 + problem.below(3), heavy);
    check_set(tally, objective, {}, problem, ranks, depth, heavy);
    const LabelLosses losses(form_of(objective), points, {}, monitor);
    for (const Kernel kernel : supported_kernels()) {
      const LabelCuts scoring(losses, points, kernel, monitor);
      // Only losses too large for 32 bits may be rounded.
      const Loss rounding = heavy > 3000 ? scoring.laws().slack : 0;
      check_kernel(tally, objective, scoring, points, problem, rounding);
      // The scanners of 64 bits are exact, also where `scoring` prefers to round.
      const LabelGains exact(losses, points.size(), monitor);
      std::unique_ptr<SubsetScanner> wide;
      if (exact.labels() == 2) {
        wide = std::make_unique<TwoLabelScanner<std::int64_t>>(exact, kernel, monitor);
      } else {
        wide = std::make_unique<ManyLabelScanner<std::int64_t>>(exact, kernel);
      }
      check_kernel(tally, objective, scoring, points, problem, 0, std::move(wide));
    }
  }

  const ClassLoss two_labels = problem.class_loss(2, 1);
  const LabelLosses two_losses(form_of(two_labels), points, {}, monitor);
  LabelCuts two(two_losses, points, Kernel::portable, monitor);
  check_best_cut(tally, two, points, problem, monitor);
  // The kernel that only a table of many rows would get.
  const LabelGains gains(two_losses, points.size(), monitor);
  for (const Kernel kernel : supported_kernels()) {
    using Scanner = TwoLabelScanner<std::int32_t, std::int16_t>;
    check_kernel(tally, two_labels, two, points, problem, 0,
                 std::make_unique<Scanner>(gains, kernel, monitor));
  }

  const std::vector<std::int64_t> whole_weights = problem.weights(3);
  const std::vector<double> targets(problem.signal.begin(), problem.signal.end());
  const std::vector<double> weights(whole_weights.begin(), whole_weights.end());
  const SquaredError squared(targets, whole_weights, 0, 1, 1000);
  const Loss slack = 32;
  const CutFacts facts{slack, {targets, weights, 1000, slack}};
  for (const CutFacts& known : {facts, CutFacts{slack, {}}, CutFacts{}}) {
    check_set(tally, squared, known, problem, ranks, depth, 3000);
  }
  for (const Kernel kernel : supported_kernels()) {
    const StatisticsCuts scoring(form_of(squared), points, {}, slack, facts.squared, kernel,
                                 monitor);
    check_kernel(tally, squared, scoring, points, problem, 2 * slack);
  }
  const oracle::ByRows<ClassLoss> by_rows{problem.class_loss(3, 1)};
  check_set(tally, by_rows, {0, {}}, problem, ranks, depth, 1);
  const auto log_loss = problem.share_loss<LogLoss>(2 + problem.below(3));
  check_set(tally, log_loss, {slack, {}}, problem, ranks, depth, 3000);
  const auto ruled = [&](const auto& objective, const CutFacts& known, Loss step) {
    const auto source = [&] { return CutSource(ranks.table(), known); };
    const auto tests = [&](const Rows& own, std::size_t column) { return ranks.cuts(own, column); };
    const auto listed = [](const auto& engine, const Goal& goal) {
      return listed_by(engine, goal);
    };
    check_rules(tally, objective, problem, source, tests, depth, step, listed);
  };
  ruled(two_labels, {}, 1);
  ruled(squared, facts, 3000);
  ruled(by_rows, {0, {}}, 1);
  if (depth == 2) {
    check_with_grid(tally);
  }
  check_real_losses(tally, tally.seed % 2 == 0 ? 200 : 18, tally.seed % 2 == 0 ? 2 : 3);
  check_large_leaves(tally);
  check_without_limit(tally);
}

} // namespace

int main() { return run("cuts", 12, check_seed); }
