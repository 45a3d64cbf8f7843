// What the search knows about a set of points that it has open.
#pragma once

#include <algorithm>
#include <vector>

#include "sortd/binary/scoring/scorer.hpp"
#include "sortd/support/points.hpp"
#include "sortd/support/simd.hpp"

namespace sortd::inline v1 {

/// A survey prices each side's leaf and, as a rule, its stumps. So only the side's other trees, the
/// large ones, need a bound. That bound can lie well above the side's optimum, so it can still rule
/// out similar sides after the similarity bound has lowered it.
struct Subproblem {
  /// A feature whose trees may be within the limit, and the key of its right side.
  struct Candidate {
    Key right;
    Feature feature;
  };

  Subproblem(const Points& table, int levels)
      : depth(levels), points(table.words()), survey(table.features()), large(table.features()),
        upper(table.features()), stumps(table.features()),
        chosen_(ceil_div(table.features(), word_bits)) {}

  [[nodiscard]] std::size_t features() const { return large.features(); }
  [[nodiscard]] bool is_solved(Literal side) const { return large[side] >= upper[side]; }
  [[nodiscard]] bool is_solved(Feature feature) const {
    return is_solved({feature, false}) && is_solved({feature, true});
  }

  /// Lower bounds on all trees of one side, and on all trees with one root.
  [[nodiscard]] Cost lower(Literal side) const { return std::min(large[side], upper[side]); }
  [[nodiscard]] Cost lower(Feature feature) const {
    return add(lower({feature, false}), lower({feature, true}));
  }

  /// A lower bound on the trees of one side that are not a lone leaf.
  [[nodiscard]] Cost split_bound(Literal side) const {
    return std::min(survey.stumps[side], large[side]);
  }

  /// A lower bound on the trees with root `feature` and more than two leaves.
  [[nodiscard]] Cost branch_bound(Feature feature) const {
    const Literal left{feature, false};
    const Literal right{feature, true};
    return std::min(add(split_bound(left), lower(right)), add(lower(left), split_bound(right)));
  }

  /// A lower bound on the trees with root `feature` that are large for the parent.
  [[nodiscard]] Cost large_tree_bound(Feature feature) const {
    return survey.has_stumps ? branch_bound(feature) : lower(feature);
  }

  /// First bounds for each side after a survey, if a large tree costs at least `least_large`.
  void bound_sides(Kernel kernel, Cost least_large) {
    has_rough_twin = false;
    for_registers(kernel, large.all().size(), [&]<class S>(S, std::size_t i) SORTD_INLINE {
      typename S::Vec leaf;
      typename S::Vec least;
      S::load(leaf, &survey.leaves.all()[i]);
      S::load(least, &survey.stumps.all()[i]);
      S::keep_min(least, leaf);
      S::store(&upper.all()[i], least);
      S::store(&large.all()[i], ((leaf == unbounded) & unbounded) | least_large);
    });
  }

  /// The features whose `large_tree_bound` is within `limit`. The result is valid until the next
  /// call.
  Bits features_within(Kernel kernel, Cost limit) {
    std::ranges::fill(chosen_, 0);
    for_registers(kernel, large.stride(), [&]<class S>(S, std::size_t f) SORTD_INLINE {
      typename S::Vec bounds;
      bound_large_trees<S>(bounds, f);
      chosen_[f / word_bits] |= S::bits(bounds <= limit) << (f % word_bits);
    });
    return chosen_;
  }

  /// The least `large_tree_bound` of any feature that is above `limit`.
  [[nodiscard]] Cost least_bound_above(Kernel kernel, Cost limit) const {
    Cost bound = unbounded;
    run_kernel(kernel, [&](auto width) SORTD_INLINE {
      using S = Simd<Cost, std::min<std::size_t>(width, 32)>;
      auto least = typename S::Vec{} + unbounded;
      for (std::size_t f = 0; f < large.stride(); f += S::lanes) {
        typename S::Vec bounds;
        bound_large_trees<S>(bounds, f);
        S::keep_min(least, bounds > limit ? bounds : least);
      }
      bound = S::least_lane(least);
    });
    return bound;
  }

  int depth;
  std::vector<Word> points;
  Key key = 0;
  Survey survey;
  /// By side, a lower bound on the large trees, and the cost of the best tree known.
  SideCosts large;
  SideCosts upper;
  std::vector<Candidate> candidates;
  std::vector<Stump> stumps;
  /// Whether the rough search has the same subproblem open.
  bool has_rough_twin = false;

private:
  template <class Body>
  static void for_registers(Kernel kernel, std::size_t size, const Body& body) {
    run_kernel(kernel, [&](auto width) SORTD_INLINE {
      using S = Simd<Cost, std::min<std::size_t>(width, 32)>;
      for (std::size_t i = 0, end = size; i < end; i += S::lanes) {
        body(S{}, i);
      }
    });
  }

  /// `large_tree_bound` for a register of features.
  template <class S> SORTD_INLINE void bound_large_trees(typename S::Vec& to, std::size_t f) const {
    const SideCosts& splits = survey.has_stumps ? survey.stumps : upper;
    typename S::Vec left;
    typename S::Vec right;
    load_least<S>(left, splits, f);
    load_least<S>(right, upper, large.stride() + f);
    to = left + right;
    load_least<S>(left, upper, f);
    load_least<S>(right, splits, large.stride() + f);
    S::keep_min(to, left + right);
  }

  /// The lesser of `costs` and `large`, lane by lane.
  template <class S>
  SORTD_INLINE void load_least(typename S::Vec& to, const SideCosts& costs, std::size_t i) const {
    typename S::Vec other;
    S::load(to, &large.all()[i]);
    S::load(other, &costs.all()[i]);
    S::keep_min(to, other);
  }

  std::vector<Word> chosen_;
};

} // namespace sortd::inline v1
