// The engine's side of the protocol: an objective that lives in another module.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>

#include "sortd/protocol/table.hpp"

namespace sortd::inline v1 {

/// Carries a plugin's exception out through the engine, unopened.
class PluginFailure : public std::exception {
public:
  explicit PluginFailure(abi::Failure* failure) : failure_(failure, failure->release) {}

  static void check(abi::Failure* failure) {
    if (failure != nullptr) [[unlikely]] {
      throw PluginFailure(failure);
    }
  }

  void raise() const { failure_->raise(failure_.get()); }

private:
  std::shared_ptr<abi::Failure> failure_;
};

/// What the imported forms share. Each has the members of its namesake in forms.hpp.
struct ImportedForm {
  const abi::Table* table;
  abi::Instance instance;

  [[nodiscard]] std::size_t width() const { return instance.width; }

  template <class Result, class Function, class... Arguments>
  [[nodiscard]] Result ask(Function function, Arguments... arguments) const {
    Result result{};
    PluginFailure::check(function(instance.self, arguments..., &result));
    return result;
  }

  static Leaf leaf_from(const abi::Leaf& leaf) {
    return {leaf.loss, leaf.label,
            leaf.has_tied_label ? std::optional(leaf.tied_label) : std::nullopt};
  }
};

struct ImportedLabelForm : ImportedForm {
  static constexpr Form form = Form::labels;

  void losses(std::span<const Row> rows, Loss* out) const {
    PluginFailure::check(table->losses(instance.self, rows.data(), rows.size(), out));
  }
};

struct ImportedStatisticsForm : ImportedForm {
  static constexpr Form form = Form::statistics;

  [[nodiscard]] bool has_lower_bound() const { return table->bound_of_sums != nullptr; }
  void sum(std::span<const Row> rows, std::int64_t* out) const {
    PluginFailure::check(table->sum(instance.self, rows.data(), rows.size(), out));
  }
  [[nodiscard]] Leaf leaf(const std::int64_t* sums) const {
    return leaf_from(ask<abi::Leaf>(table->leaf_of_sums, sums));
  }
  [[nodiscard]] Loss lower_bound(const std::int64_t* sums) const {
    return has_lower_bound() ? ask<Loss>(table->bound_of_sums, sums) : 0;
  }
  void leaf_losses(const SumsBatch& batch) const {
    PluginFailure::check(table->leaf_losses(instance.self, &batch));
  }
};

struct ImportedRowForm : ImportedForm {
  static constexpr Form form = Form::rows;

  [[nodiscard]] bool has_lower_bound() const { return table->bound_of_rows != nullptr; }
  [[nodiscard]] Leaf leaf(std::span<const Row> rows) const {
    return leaf_from(ask<abi::Leaf>(table->leaf_of_rows, rows.data(), rows.size()));
  }
  [[nodiscard]] Loss lower_bound(std::span<const Row> rows) const {
    return has_lower_bound() ? ask<Loss>(table->bound_of_rows, rows.data(), rows.size()) : 0;
  }
};

/// Owns one object of a plugin's type.
class ImportedObjective {
public:
  using FormAtRunTime = void;

  /// `arguments` must be of the types that the table lists.
  ImportedObjective(const abi::Table& table, std::span<const abi::Argument> arguments)
      : shared_{&table, {}}, owner_(nullptr, table.destroy) {
    if (arguments.size() != table.argument_count) {
      throw std::invalid_argument("the objective takes another number of arguments");
    }
    PluginFailure::check(table.create(arguments.data(), &shared_.instance));
    owner_.reset(shared_.instance.self);
  }

  [[nodiscard]] std::size_t rows() const { return shared_.instance.rows; }
  [[nodiscard]] Loss unit() const { return shared_.instance.unit; }

  template <class Visit> [[nodiscard]] auto visit_form(const Visit& visit) const {
    switch (shared_.table->form) {
    case Form::labels:
      return visit(ImportedLabelForm{shared_});
    case Form::statistics:
      return visit(ImportedStatisticsForm{shared_});
    default:
      return visit(ImportedRowForm{shared_});
    }
  }

  /// See `estimator_of`.
  [[nodiscard]] std::optional<Estimator> estimator() const {
    if (shared_.table->protocol < estimating_protocol) {
      return std::nullopt;
    }
    // NOLINTNEXTLINE(*-static-cast-downcast): the protocol says which type it is.
    const auto* table = static_cast<const abi::EstimatingTable*>(shared_.table);
    const auto estimate = [table, self = shared_.instance.self](const EstimateBatch& batch) {
      PluginFailure::check(table->estimate(self, &batch));
    };
    const auto error = [table, form = shared_](std::span<const float> totals) {
      return form.ask<double>(table->estimate_error, totals.data(), totals.size());
    };
    return Estimator{shared_.ask<std::size_t>(table->estimated_statistics), estimate, error};
  }

private:
  ImportedForm shared_;
  std::unique_ptr<void, void (*)(void*)> owner_;
};

} // namespace sortd::inline v1
