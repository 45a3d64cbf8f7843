// Finds a member that has a name from the objective concept, but not the type that goes with it.
// Such an objective is valid and gives the right sets, only more slowly, so this is a warning.
#pragma once

#include <span>

#include "sortd/objective.hpp"

namespace sortd::inline v1 {

/// Taking the address finds one plain member. The calls find overloads and templates.
template <class T>
concept NamesLowerBound =
    requires { &T::lower_bound; } || requires(T& objective, std::span<const Row> rows) {
      objective.lower_bound(rows);
    } || requires(T& objective, typename T::Statistics sums) { objective.lower_bound(sums); };

/// A sentence about such a member, or null.
template <class T> constexpr const char* unused_member() {
  if constexpr (ScoresLabels<T>) {
    return nullptr; // Nothing is faster, and its bounds follow from its losses.
  } else if constexpr (requires {
                         &T::labels;
                         &T::loss;
                       }) {
    return "its labels form is not used, which needs `std::size_t labels() const` and "
           "`sortd::Loss loss(sortd::Row, std::size_t) const`";
  } else if constexpr (requires { &T::estimated_statistics; } &&
                       !(EstimatesLeaves<T> && (ScoresStatistics<T> || ScoresAnyStatistics<T>))) {
    return "its estimates are not used, which need the statistics form, "
           "`std::size_t estimated_statistics() const`, "
           "`void estimate(sortd::FloatSums, std::span<float>) const` and "
           "`double estimate_error(std::span<const float>) const`";
  } else if constexpr (ScoresStatistics<T>) {
    return NamesLowerBound<T> && !HasLowerBound<T, typename T::Statistics>
               ? "its lower_bound is not used, as it must be "
                 "`sortd::Loss lower_bound(const Statistics&) const`"
               : nullptr;
  } else if constexpr (ScoresAnyStatistics<T>) {
    return NamesLowerBound<T> && !HasLowerBound<T, StatisticsView>
               ? "its lower_bound is not used, as it must be "
                 "`sortd::Loss lower_bound(sortd::StatisticsView) const`"
               : nullptr;
  } else if constexpr (requires { &T::statistics; }) {
    return "its statistics form is not used, which needs `Statistics` (a std::array of int64_t), "
           "`Statistics statistics(sortd::Row) const` and "
           "`sortd::Leaf leaf(const Statistics&) const`";
  } else {
    return NamesLowerBound<T> && !HasLowerBound<T, std::span<const Row>>
               ? "its lower_bound is not used, as it must be "
                 "`sortd::Loss lower_bound(std::span<const sortd::Row>) const`"
               : nullptr;
  }
}

template <class T>
[[deprecated(
    "this objective's lower_bound, statistics, loss or estimate has the wrong type, so sortd will "
    "not use it. sortd.testing.check_objective says which, and what it must be.")]]
constexpr void warn_of_unused_member() {}

} // namespace sortd::inline v1
