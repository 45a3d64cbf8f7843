// An objective's values straight from its definition, whichever form it has.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "sortd/forms.hpp"
#include "sortd/losses/label_losses.hpp"

namespace sortd::inline v1 {

template <class F> std::vector<std::int64_t> sums_of(const F& form, std::span<const Row> rows) {
  std::vector<std::int64_t> sums(form.width());
  form.sum(rows, sums.data());
  return sums;
}

template <class T> Leaf leaf_of(const T& objective, std::span<const Row> rows) {
  return visit_form(objective, [&]<class F>(const F& form) {
    if constexpr (F::form == Form::labels) {
      std::vector<Loss> totals(form.width());
      LossReader(form).add(rows, totals, {});
      return best_label(totals.size(), [&](std::size_t label) { return totals[label]; });
    } else if constexpr (F::form == Form::statistics) {
      return form.leaf(sums_of(form, rows).data());
    } else {
      return form.leaf(rows);
    }
  });
}

inline std::vector<Row> all_rows(std::size_t count) {
  std::vector<Row> rows(count);
  std::iota(rows.begin(), rows.end(), Row{0});
  return rows;
}

template <class T> Leaf lone_leaf_of(const T& objective) {
  return leaf_of(objective, all_rows(objective.rows()));
}

template <class T> Loss lower_bound_of(const T& objective, std::span<const Row> rows) {
  return visit_form(objective, [&]<class F>(const F& form) {
    if constexpr (F::form == Form::labels) {
      return leaf_of(objective, rows).loss;
    } else if constexpr (F::form == Form::statistics) {
      return form.lower_bound(sums_of(form, rows).data());
    } else {
      return form.lower_bound(rows);
    }
  });
}

/// The scale of the largest losses that the engine will add. It limits how fine the cost grid is.
template <class T> Loss ceiling_of(const T& objective) {
  return visit_form(objective, [&]<class F>(const F& form) {
    if constexpr (F::form == Form::labels) {
      Loss total = 0;
      LossReader(form).for_each(all_rows(objective.rows()), [&](std::span<const Loss> losses) {
        total = checked(total + checked(std::ranges::max(losses), {}), {});
      });
      return total;
    } else {
      return lone_leaf_of(objective).loss;
    }
  });
}

} // namespace sortd::inline v1
