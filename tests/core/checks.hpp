// What the tests of both kinds of table share.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <iostream>
#include <memory>
#include <optional>
#include <tuple>
#include <vector>

#include "oracle.hpp"
#include "sortd/engine.hpp"
#include "sortd/forest/slice.hpp"
#include "sortd/protocol/exported.hpp"
#include "sortd/protocol/imported.hpp"

namespace checks {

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

template <class E> Forest forest_of(const E& engine, const Goal& goal, std::size_t features) {
  const Ranking* ranking = engine.ranking();
  return {ranking != nullptr ? ranking->forest(ranking->groups_for(goal)) : ForestLayout{},
          features};
}

inline oracle::Levels levels_of(const Forest& forest) {
  oracle::Levels levels;
  for (std::size_t root = 0; root < forest.roots().size(); ++root) {
    levels[forest.layout().costs[root]] +=
        static_cast<std::uint64_t>(forest.count(forest.roots()[root]));
  }
  return levels;
}

/// Slicing numbers the groups as it meets them, so equal arrays mean equal trees in equal order.
inline bool is_prefix(const Forest& part, const Forest& whole) {
  const auto contents = [&](const Forest& forest) {
    const ForestLayout layout = slice(forest, 0, part.size()).layout();
    return std::tuple(layout.labels, layout.ends, layout.entries, layout.roots, layout.costs);
  };
  return part.size() <= whole.size() && contents(part) == contents(whole);
}

/// Stops the search again and again, by memory and by interruption, and lets it go on.
/// `listed` gives its forest so far.
template <class E, class Listed>
void check_stops(Tally& tally, E& engine, const Goal& goal, const Listed& listed,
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
    tally.expect(is_prefix(listed(), whole));
  }
  tally.expect(is_prefix(whole, listed()));
}

/// Stops an engine again and again. Each time, other engines work on the open pass from its notes,
/// and it goes on with all that they know, or a new engine does. `make` gives a pointer to a new
/// engine, and `listed` an engine's forest for a goal.
template <class Make, class Listed>
void check_notes(Tally& tally, const Make& make, const Goal& goal, const Listed& listed,
                 const Forest& whole) {
  auto engine = make();
  std::array<decltype(engine), 2> workers;
  for (std::size_t patience = 2;; patience *= 3) {
    std::size_t polls = 0;
    std::vector<Word> notes;
    const auto poll = [&] {
      if (++polls > patience) {
        notes = engine->notes(false); // While the other thread is at work.
        throw Interrupt();
      }
    };
    try {
      engine->search(goal, {.threads = 1 + (tally.seed % 2), .poll = poll, .poll_seconds = 0});
      break;
    } catch (const Interrupt&) {
      const std::optional<RootPass> pass = engine->open_pass();
      if (tally.seed % 4 < 2) {
        engine = make();
      }
      std::vector<std::vector<Word>> all{notes};
      for (std::size_t share = 0; pass && share < 2; ++share) {
        auto& worker = workers[share];
        worker = worker && tally.seed % 3 > 0 ? std::move(worker) : make();
        worker->restore(notes);
        worker->work_on(*pass, {share, 2 + (tally.seed % 2)}, {});
        all.push_back(worker->notes(true));
      }
      std::ranges::for_each(all, [&](const auto& own) { engine->restore(own); });
    }
  }
  const auto is_whole = [&](const auto& own) {
    const Forest found = listed(*own, goal);
    return found.size() == whole.size() && is_prefix(found, whole);
  };
  tally.expect(is_whole(engine));
  // An engine that was stopped at any point catches up with one that has finished.
  const auto behind = make();
  const std::size_t bytes = engine->memory() * (1 + (tally.seed % 7)) / 8;
  behind->search(goal, {.bytes = bytes});
  behind->restore(engine->notes(false));
  behind->search(goal, {});
  tally.expect(is_whole(behind));
}

/// Runs a check for each seed, and returns the program's status.
template <class Check> int run(const char* name, unsigned seeds, const Check& check) {
  Tally tally;
  try {
    for (; tally.seed < seeds; ++tally.seed) {
      check(tally);
    }
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    tally.expect(false);
  }
  std::cout << name << ": " << tally.passed << " passed, " << tally.failed << " failed\n";
  return tally.failed == 0 ? 0 : 1;
}

} // namespace checks
