// The plugin's side of the protocol: the table of one objective type. It is all that a plugin
// compiles of sortd.
#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <new>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "sortd/protocol/table.hpp"
#include "sortd/protocol/unused_member.hpp"

namespace sortd::inline v1::abi {

template <class T> constexpr ArgumentType number_type(bool is_array) {
  const char whole = std::is_signed_v<T> ? 'i' : 'u';
  const char kind = std::floating_point<T> ? 'f' : whole;
  return {std::same_as<T, bool> ? 'b' : kind, sizeof(T), is_array};
}

/// Reads a constructor's argument. `Language` reads all but numbers, vectors of them and text.
template <class T, class Language> struct Reader : Language::template Object<T> {
  static constexpr ArgumentType type{'o', 0, false};
};

template <class T, class Language>
  requires(std::is_arithmetic_v<T> && !std::same_as<T, char>)
struct Reader<T, Language> {
  static constexpr ArgumentType type = number_type<T>(false);
  static T read(const Argument& argument, std::size_t /*place*/) {
    return *static_cast<const T*>(argument.data);
  }
};

template <class T, class Language>
  requires std::is_arithmetic_v<T>
struct Reader<std::vector<T>, Language> {
  static constexpr ArgumentType type = number_type<T>(true);
  static std::vector<T> read(const Argument& argument, std::size_t /*place*/) {
    const auto* first = static_cast<const T*>(argument.data);
    return std::vector<T>(first, first + argument.size);
  }
};

template <class Language> struct Reader<std::string, Language> {
  static constexpr ArgumentType type{'t', 1, true};
  static std::string read(const Argument& argument, std::size_t /*place*/) {
    return {static_cast<const char*>(argument.data), argument.size};
  }
};

/// `Language::raise` turns an exception into an error of the calling language.
template <class Language> class Caught : public Failure {
public:
  /// Runs `action`, and lets no exception out.
  template <class Action> static Failure* during(const Action& action) noexcept {
    try {
      action();
      return nullptr;
    } catch (...) {
      Failure* failure = new (std::nothrow) Caught(); // NOLINT(*-owning-memory)
      return failure != nullptr ? failure : &out_of_memory;
    }
  }

private:
  Caught() : Failure{raise_kept, release_kept}, error_(std::current_exception()) {}

  static void raise_kept(const Failure* self) {
    Language::raise(static_cast<const Caught*>(self)->error_);
  }
  static void release_kept(Failure* self) { delete static_cast<Caught*>(self); }

  static void raise_bad_alloc(const Failure* /*self*/) {
    Language::raise(std::make_exception_ptr(std::bad_alloc()));
  }
  static void release_nothing(Failure* /*self*/) {}
  static inline Failure out_of_memory{raise_bad_alloc, release_nothing};

  std::exception_ptr error_;
};

template <class Language, class T, class... Arguments> class Exported {
public:
  static const Table& table() {
    static const EstimatingTable table = make_table();
    return table;
  }

private:
  template <class A> using ReaderOf = Reader<std::remove_cvref_t<A>, Language>;
  using OwnForm = decltype(form_of(std::declval<const T&>()));
  using Guard = Caught<Language>;

  static constexpr std::array<ArgumentType, sizeof...(Arguments)> types{
      ReaderOf<Arguments>::type...};

  static OwnForm form(const void* self) { return {static_cast<const T*>(self)}; }

  static Leaf plain(const sortd::Leaf& leaf) {
    return {leaf.loss, leaf.label, leaf.tied_label.value_or(0), leaf.tied_label.has_value()};
  }

  template <std::size_t... Places>
  static std::unique_ptr<T> construct([[maybe_unused]] const Argument* arguments,
                                      std::index_sequence<Places...> /*places*/) {
    return std::make_unique<T>(ReaderOf<Arguments>().read(arguments[Places], Places)...);
  }

  static Failure* create(const Argument* arguments, Instance* out) {
    return Guard::during([&] {
      [[maybe_unused]] const typename Language::Scope scope;
      std::unique_ptr<T> made = construct(arguments, std::index_sequence_for<Arguments...>());
      const T& objective = *made;
      *out = {nullptr, static_cast<std::size_t>(objective.rows()), objective.unit(),
              form_of(objective).width()};
      out->self = made.release();
    });
  }

  static EstimatingTable make_table() {
    if constexpr (unused_member<T>() != nullptr) {
      warn_of_unused_member<T>();
    }
    EstimatingTable table{};
    table.protocol = protocol;
    table.form = OwnForm::form;
    table.arguments = types.data();
    table.argument_count = types.size();
    table.unused_member = unused_member<T>();
    table.create = create;
    table.destroy = [](void* self) { const std::unique_ptr<T> owned(static_cast<T*>(self)); };
    if constexpr (OwnForm::form == Form::labels) {
      table.losses = [](const void* self, const Row* rows, std::size_t count, Loss* out) {
        return Guard::during([&] { form(self).losses({rows, count}, out); });
      };
    } else if constexpr (OwnForm::form == Form::statistics) {
      add_statistics_form(table);
      if constexpr (EstimatesLeaves<T>) {
        add_estimates(table);
      }
    } else {
      add_row_form(table);
    }
    return table;
  }

  static void add_statistics_form(Table& table) {
    table.sum = [](const void* self, const Row* rows, std::size_t count, std::int64_t* out) {
      return Guard::during([&] { form(self).sum({rows, count}, out); });
    };
    table.leaf_of_sums = [](const void* self, const std::int64_t* sums, Leaf* out) {
      return Guard::during([&] { *out = plain(form(self).leaf(sums)); });
    };
    table.leaf_losses = [](const void* self, const SumsBatch* batch) {
      return Guard::during([&] { form(self).leaf_losses(*batch); });
    };
    if constexpr (OwnForm::has_lower_bound()) {
      table.bound_of_sums = [](const void* self, const std::int64_t* sums, Loss* out) {
        return Guard::during([&] { *out = form(self).lower_bound(sums); });
      };
    }
  }

  static void add_estimates(EstimatingTable& table) {
    table.protocol = estimating_protocol;
    table.estimated_statistics = [](const void* self, std::size_t* out) {
      return Guard::during([&] { *out = form(self).objective->estimated_statistics(); });
    };
    table.estimate = [](const void* self, const EstimateBatch* batch) {
      return Guard::during([&] { estimate_batch(*form(self).objective, *batch); });
    };
    table.estimate_error = [](const void* self, const float* totals, std::size_t count,
                              double* out) {
      return Guard::during(
          [&] { *out = form(self).objective->estimate_error(std::span(totals, count)); });
    };
  }

  static void add_row_form(Table& table) {
    table.leaf_of_rows = [](const void* self, const Row* rows, std::size_t count, Leaf* out) {
      return Guard::during([&] { *out = plain(form(self).leaf({rows, count})); });
    };
    if constexpr (OwnForm::has_lower_bound()) {
      table.bound_of_rows = [](const void* self, const Row* rows, std::size_t count, Loss* out) {
        return Guard::during([&] { *out = form(self).lower_bound({rows, count}); });
      };
    }
  }
};

} // namespace sortd::inline v1::abi
