// What an objective must provide. docs/extending/objectives.md states the laws.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <tuple>

#include "sortd/cost.hpp"
#include "sortd/estimates.hpp"

namespace sortd::inline v1 {

/// The best that a single leaf can do on some rows.
struct Leaf {
  Loss loss = 0;
  /// The prediction: a class index or a number.
  double label = 0;
  /// Another label with the same loss, if there is one.
  std::optional<double> tied_label = std::nullopt;
};

/// Rounds a real loss to the grid, and a slightly negative one to 0. Quicker than `llround`.
constexpr Loss nearest_loss(double loss) {
  return static_cast<Loss>(std::max(loss, 0.0) + 0.5); // NOLINT(bugprone-incorrect-roundings)
}

template <class T>
concept HasSizeAndUnit = requires(const T& objective) {
  { objective.rows() } -> std::convertible_to<std::size_t>;
  { objective.unit() } -> std::same_as<Loss>;
};

/// The most general form: the objective looks at the rows of each leaf.
template <class T>
concept ScoresRows = requires(const T& objective, std::span<const Row> rows) {
  { objective.leaf(rows) } -> std::same_as<Leaf>;
};

/// A leaf depends on its rows only through a few sums. Unlocks the depth-two routine.
template <class T>
concept ScoresStatistics =
    std::same_as<typename T::Statistics,
                 std::array<std::int64_t, std::tuple_size_v<typename T::Statistics>>> &&
    requires(const T& objective, Row row, const typename T::Statistics& sums) {
      { objective.statistics(row) } -> std::same_as<typename T::Statistics>;
      { objective.leaf(sums) } -> std::same_as<Leaf>;
    };

/// A leaf's sums, where the number of statistics is known only at run time.
class StatisticsView {
public:
  StatisticsView(const std::int64_t* first, std::size_t size, std::size_t stride = 1)
      : first_(first), size_(size), stride_(stride) {}

  [[nodiscard]] std::size_t size() const { return size_; }
  std::int64_t operator[](std::size_t statistic) const { return first_[statistic * stride_]; }

private:
  const std::int64_t* first_;
  std::size_t size_;
  std::size_t stride_;
};

/// The same form for a number of statistics that depends on the data, such as one for each class.
template <class T>
concept ScoresAnyStatistics =
    requires(const T& objective, Row row, std::span<std::int64_t> sums, StatisticsView view) {
      { objective.statistics_count() } -> std::convertible_to<std::size_t>;
      objective.add_statistics(row, sums);
      { objective.leaf(view) } -> std::same_as<Leaf>;
    };

/// Each row pays a fixed loss for each label. Unlocks narrow lanes and every bound as well.
template <class T>
concept ScoresLabels = requires(const T& objective, Row row, std::size_t label) {
  { objective.labels() } -> std::convertible_to<std::size_t>;
  { objective.loss(row, label) } -> std::same_as<Loss>;
};

/// Optional: for rows that no test can part, the least that they add to the loss of any leaf.
template <class T, class Rows>
concept HasLowerBound = requires(const T& objective, const Rows& rows) {
  { objective.lower_bound(rows) } -> std::same_as<Loss>;
};

template <class T>
concept ScoresLeaves =
    ScoresLabels<T> || ScoresStatistics<T> || ScoresAnyStatistics<T> || ScoresRows<T>;

template <class T>
concept Objective = HasSizeAndUnit<T> && ScoresLeaves<T>;

/// Explains in plain words why a type is not an `Objective`.
template <class T> consteval bool explain_objective() {
  static_assert(HasSizeAndUnit<T>,
                "An objective needs `std::size_t rows() const`, the number of training rows, and "
                "`sortd::Loss unit() const`, the loss that counts as an objective of 1.");
  static_assert(ScoresLeaves<T>,
                "An objective needs one way to score a leaf, with const members: "
                "`Leaf leaf(std::span<const Row>)`; or `Statistics` (a std::array of int64_t), "
                "`Statistics statistics(Row)` and `Leaf leaf(const Statistics&)`; or "
                "`std::size_t statistics_count()`, `add_statistics(Row, std::span<int64_t>)` and "
                "`Leaf leaf(StatisticsView)`; or "
                "`std::size_t labels()` and `Loss loss(Row, std::size_t label)`.");
  return Objective<T>;
}

/// Refuses a loss that breaks the laws, since every bound rests on them.
inline Loss checked(Loss loss, const Pricing& pricing) {
  if (loss < 0) {
    throw std::domain_error("the objective gave a loss that is negative or under its lower bound");
  }
  Cost scaled = 0;
  if (__builtin_mul_overflow(loss, pricing.scale, &scaled) || scaled > max_leaf_cost) {
    throw std::domain_error("the objective gave a loss of " + std::to_string(loss) +
                            ", too large beside its unit to be added exactly");
  }
  return loss;
}

} // namespace sortd::inline v1
