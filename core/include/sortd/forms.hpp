// The three forms of objective (rows, statistics, labels) as the engine calls them: in batches, and
// through plain types only. So the same calls serve an objective in another module.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <tuple>

#include "sortd/objective.hpp"

namespace sortd::inline v1 {

enum class Form : std::uint8_t { rows, statistics, labels };

/// Many leaves' sums, a statistic at a time: that of leaf `i` is `sums[statistic * stride + i]`.
/// Only the `count` leaves in `chosen` are to be scored, each into its own place in `losses`.
struct SumsBatch {
  const std::int64_t* sums;
  std::size_t stride;
  const std::uint32_t* chosen;
  std::size_t count;
  Loss* losses;
};

template <ScoresLabels T> struct LabelForm {
  static constexpr Form form = Form::labels;
  const T* objective;

  /// The number of labels.
  [[nodiscard]] std::size_t width() const { return objective->labels(); }

  /// Writes a line of `width()` losses for each row.
  void losses(std::span<const Row> rows, Loss* out) const {
    const std::size_t labels = width();
    for (const Row row : rows) {
      for (std::size_t label = 0; label < labels; ++label) {
        *out++ = objective->loss(row, label);
      }
    }
  }
};

template <ScoresStatistics T> struct StatisticsForm {
  using Statistics = typename T::Statistics;
  static constexpr Form form = Form::statistics;
  const T* objective;

  /// The number of statistics.
  [[nodiscard]] static constexpr std::size_t width() { return std::tuple_size_v<Statistics>; }
  [[nodiscard]] static constexpr bool has_lower_bound() { return HasLowerBound<T, Statistics>; }

  void sum(std::span<const Row> rows, std::int64_t* out) const {
    Statistics sums{};
    for (const Row row : rows) {
      const Statistics own = objective->statistics(row);
      for (std::size_t i = 0; i < width(); ++i) {
        sums[i] += own[i];
      }
    }
    std::copy_n(sums.begin(), width(), out);
  }

  [[nodiscard]] Leaf leaf(const std::int64_t* sums) const {
    return objective->leaf(gather(sums, 1));
  }

  [[nodiscard]] Loss lower_bound([[maybe_unused]] const std::int64_t* sums) const {
    if constexpr (has_lower_bound()) {
      return objective->lower_bound(gather(sums, 1));
    } else {
      return 0;
    }
  }

  /// The only hot loop that is compiled for `T`. Inlining `leaf` drops its work on the label.
  [[gnu::flatten]] void leaf_losses(const SumsBatch& batch) const {
    const std::int64_t* __restrict sums = batch.sums;
    Loss* __restrict losses = batch.losses;
    const std::size_t stride = batch.stride;
    for (const std::uint32_t place : std::span(batch.chosen, batch.count)) {
      losses[place] = objective->leaf(gather(sums + place, stride)).loss;
    }
  }

private:
  static Statistics gather(const std::int64_t* first, std::size_t stride) {
    Statistics sums{};
    for (std::size_t i = 0; i < width(); ++i) {
      sums[i] = first[i * stride];
    }
    return sums;
  }
};

/// Has the members of `StatisticsForm`, and is the same form to the engine.
template <ScoresAnyStatistics T> struct AnyStatisticsForm {
  static constexpr Form form = Form::statistics;
  const T* objective;

  [[nodiscard]] std::size_t width() const { return objective->statistics_count(); }
  [[nodiscard]] static constexpr bool has_lower_bound() { return HasLowerBound<T, StatisticsView>; }

  void sum(std::span<const Row> rows, std::int64_t* out) const {
    const std::span<std::int64_t> sums(out, width());
    std::ranges::fill(sums, 0);
    for (const Row row : rows) {
      objective->add_statistics(row, sums);
    }
  }

  [[nodiscard]] Leaf leaf(const std::int64_t* sums) const {
    return objective->leaf(StatisticsView(sums, width()));
  }

  [[nodiscard]] Loss lower_bound([[maybe_unused]] const std::int64_t* sums) const {
    if constexpr (has_lower_bound()) {
      return objective->lower_bound(StatisticsView(sums, width()));
    } else {
      return 0;
    }
  }

  [[gnu::flatten]] void leaf_losses(const SumsBatch& batch) const {
    const std::size_t size = width();
    for (const std::uint32_t place : std::span(batch.chosen, batch.count)) {
      const StatisticsView sums(batch.sums + place, size, batch.stride);
      batch.losses[place] = objective->leaf(sums).loss;
    }
  }
};

template <ScoresRows T> struct RowForm {
  static constexpr Form form = Form::rows;
  const T* objective;

  [[nodiscard]] static constexpr std::size_t width() { return 0; }
  [[nodiscard]] static constexpr bool has_lower_bound() {
    return HasLowerBound<T, std::span<const Row>>;
  }

  [[nodiscard]] Leaf leaf(std::span<const Row> rows) const { return objective->leaf(rows); }

  [[nodiscard]] Loss lower_bound([[maybe_unused]] std::span<const Row> rows) const {
    if constexpr (has_lower_bound()) {
      return objective->lower_bound(rows);
    } else {
      return 0;
    }
  }
};

/// The fastest form that the objective has. It borrows the objective.
template <class T> auto form_of(const T& objective) {
  static_assert(explain_objective<T>());
  if constexpr (ScoresLabels<T>) {
    return LabelForm<T>{&objective};
  } else if constexpr (ScoresStatistics<T>) {
    return StatisticsForm<T>{&objective};
  } else if constexpr (ScoresAnyStatistics<T>) {
    return AnyStatisticsForm<T>{&objective};
  } else {
    return RowForm<T>{&objective};
  }
}

/// Calls `visit` with the objective's form. An imported objective picks its form at run time.
template <class T, class Visit> auto visit_form(const T& objective, const Visit& visit) {
  if constexpr (requires { typename T::FormAtRunTime; }) {
    return objective.visit_form(visit);
  } else {
    return visit(form_of(objective));
  }
}

} // namespace sortd::inline v1
