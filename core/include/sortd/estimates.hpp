// An objective in the statistics form may also estimate many leaves at once, in floats. The search
// then asks for exact losses only where the estimates leave a tree open.
#pragma once

#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>

namespace sortd::inline v1 {

/// The sums of many leaves: `sums[statistic][leaf]`.
class FloatSums {
public:
  /// Each is off by at most this share of the sum of its rows' absolute values.
  static constexpr double error = 1e-6;

  FloatSums(const float* first, std::size_t stride) : first_(first), stride_(stride) {}

  const float* operator[](std::size_t statistic) const { return first_ + (statistic * stride_); }

private:
  const float* first_;
  std::size_t stride_;
};

template <class T>
concept EstimatesLeaves = requires(const T& objective, FloatSums sums, std::span<float> losses,
                                   std::span<const float> totals) {
  { objective.estimated_statistics() } -> std::convertible_to<std::size_t>;
  objective.estimate(sums, losses);
  { objective.estimate_error(totals) } -> std::convertible_to<double>;
};

/// From 2^-64 to 2^64, `quick_log` is off by less than this.
inline constexpr double quick_log_error = 2e-5;

/// The natural logarithm, in a form that compilers vectorize. That of 0 is finite, so
/// `x * quick_log(x)` is 0 there. `x` must not be negative.
constexpr float quick_log(float x) {
  // Takes out the power of two that leaves a number between the roots of 1/2 and 2.
  constexpr std::int32_t root_of_half = 0x3F3504F3;
  constexpr std::int32_t fraction = (1 << 23) - 1;
  const std::int32_t bits = std::bit_cast<std::int32_t>(x) - root_of_half;
  const float t = std::bit_cast<float>((bits & fraction) + root_of_half) - 1;
  const float high = 0.33734499F + (t * (-0.27349856F + (t * 0.17513140F)));
  const float rest = t * (0.99991888F + (t * (-0.49923359F + (t * high))));
  return (static_cast<float>(bits >> 23) * 0.69314718F) + rest; // NOLINT(*-use-std-numbers)
}

} // namespace sortd::inline v1
