// Plugin protocols 2 and 3: all that passes between a compiled objective and the engine in sortd.
//
// These are plain C structs, so the two sides need not share a compiler or a standard library.
// Built wheels depend on their layout, and on that of the two kinds of batch. Never change any of
// them: to add anything, define a new protocol number and keep supporting these.
#pragma once

#include <cstddef>
#include <cstdint>

#include "sortd/forms.hpp"
#include "sortd/losses/estimator.hpp"

namespace sortd::inline v1 {

inline constexpr int protocol = 2;
/// Only an objective with estimates needs this one.
inline constexpr int estimating_protocol = 3;

namespace abi {

/// An exception, kept by the module that caught it. A function that succeeds returns none.
struct Failure {
  /// Makes the exception the calling language's pending error.
  void (*raise)(const Failure* self);
  void (*release)(Failure* self);
};

struct ArgumentType {
  /// As NumPy has them: 'b', 'i', 'u' or 'f'. Or 't' for UTF-8 text, or 'o' for any object.
  char kind;
  std::uint8_t bytes;
  bool is_array;
};

/// `size` items of exactly their type, borrowed for the call. An object is its own address.
struct Argument {
  const void* data;
  std::size_t size;
};

struct Leaf {
  Loss loss;
  double label;
  double tied_label;
  bool has_tied_label;
};

struct Instance {
  void* self;
  std::size_t rows;
  Loss unit;
  /// The number of labels or of statistics.
  std::size_t width;
};

/// One for each bound type. The functions are those of its form in forms.hpp; the rest are null,
/// as is a lower bound that it does not have.
struct Table {
  int protocol;
  Form form;
  const ArgumentType* arguments;
  std::size_t argument_count;
  /// Null, or a sentence about a member that the engine cannot use.
  const char* unused_member;

  Failure* (*create)(const Argument* arguments, Instance* out);
  void (*destroy)(void* self);

  Failure* (*losses)(const void* self, const Row* rows, std::size_t count, Loss* out);

  Failure* (*sum)(const void* self, const Row* rows, std::size_t count, std::int64_t* out);
  Failure* (*leaf_of_sums)(const void* self, const std::int64_t* sums, Leaf* out);
  Failure* (*bound_of_sums)(const void* self, const std::int64_t* sums, Loss* out);
  Failure* (*leaf_losses)(const void* self, const SumsBatch* batch);

  Failure* (*leaf_of_rows)(const void* self, const Row* rows, std::size_t count, Leaf* out);
  Failure* (*bound_of_rows)(const void* self, const Row* rows, std::size_t count, Loss* out);
};

/// Protocol 3. The functions are those of `EstimatesLeaves`.
struct EstimatingTable : Table {
  Failure* (*estimated_statistics)(const void* self, std::size_t* out);
  Failure* (*estimate)(const void* self, const EstimateBatch* batch);
  Failure* (*estimate_error)(const void* self, const float* totals, std::size_t count, double* out);
};

} // namespace abi
} // namespace sortd::inline v1
