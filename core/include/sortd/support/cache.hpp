// What is proven about each subproblem, found again by its points whatever path led there.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>

#include "sortd/cost.hpp"
#include "sortd/support/key_table.hpp"
#include "sortd/support/notes.hpp"

namespace sortd::inline v1 {

/// A fact about a subproblem's best tree. It holds whatever limit it was proven under.
struct Bound {
  /// The optimum if `is_exact`, and otherwise a lower bound.
  Cost cost = 0;
  /// The feature at the optimum's root. It is not set if a survey would find that tree again.
  Feature root = no_feature;
  bool is_exact = false;
  /// In a cache, whether the fact is this search's own, and worth passing on.
  bool is_news = true;
};

/// The key of a subproblem: a set of points, and the depth that is left. Without a depth limit, the
/// same points are the same subproblem at every level.
constexpr Key with_depth(Key points, int depth) {
  depth = std::min(depth, largest_depth_limit + 1);
  return points + (random_key(~Word{0} >> 1U) * static_cast<Word>(depth + 1));
}

class Cache {
public:
  explicit Cache(Monitor* monitor) : bounds_(monitor) {}

  [[nodiscard]] std::optional<Bound> find(Key points, int depth) {
    return bounds_.find(with_depth(points, depth));
  }

  void prefetch(Key points, int depth) const { bounds_.prefetch(with_depth(points, depth)); }

  /// Keeps the stronger of the old and the new fact.
  void store(Key points, int depth, const Bound& bound) {
    merge(with_depth(points, depth),
          {bound.cost, bound.root, bound.is_exact, depth >= least_news_});
  }

  /// From now on, the facts about shallower subproblems are no news.
  void report_from(int depth) { least_news_ = depth; }

  void write(NoteWriter& notes) {
    notes.list([&](const auto& count) {
      bounds_.for_each([&](Key key, const Bound& bound) {
        if (notes.wants(bound.is_news)) {
          count();
          notes.put_key(key);
          notes.put(bound.cost, (Word{bound.root} << 1U) | (bound.is_exact ? 1U : 0U));
        }
      });
    });
  }

  void read(NoteReader& notes, std::size_t features, Pacer& pacer) {
    bounds_.reserve(notes.coming(4));
    notes.each([&] {
      pacer.spend(8);
      const Key key = notes.key();
      const Cost cost = notes.cost();
      const Word rest = notes.word();
      NoteReader::require(key != 0 && (rest >> 1U < features || rest >> 1U == no_feature));
      merge(key, {cost, static_cast<Feature>(rest >> 1U), (rest & 1U) != 0, false});
    });
  }

  void clear() { bounds_.clear(); }

private:
  void merge(Key key, const Bound& bound) {
    bounds_.update(key, [&](const std::optional<Bound>& old) {
      return old && !bound.is_exact && (old->is_exact || old->cost > bound.cost) ? *old : bound;
    });
  }

  KeyTable<Bound> bounds_;
  int least_news_ = 0;
};

} // namespace sortd::inline v1
