// The instruction sets that the hot loops are compiled for, chosen at run time.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

/// Marks a part of a kernel's loop, which out of line would be compiled for the plain CPU.
/// Sanitized builds do not force inlining, as instrumenting the inlined loops takes many minutes.
#ifdef SORTD_SANITIZE
#define SORTD_INLINE
#define SORTD_KERNEL
#else
#define SORTD_INLINE __attribute__((always_inline))
#define SORTD_KERNEL __attribute__((flatten, noinline))
#endif

/// Marks a function that may use a kernel's instructions.
#define SORTD_AVX2 [[gnu::target("avx2,bmi,bmi2,popcnt")]]
#define SORTD_AVX512 [[gnu::target("avx512bw,avx512dq,avx512vl,avx2,bmi,bmi2,popcnt")]]

namespace sortd::inline v1 {

enum class Kernel : std::uint8_t { portable, avx2, avx512 };

constexpr std::string_view name_of(Kernel kernel) {
  constexpr std::array names{"portable", "avx2", "avx512"};
  return names.at(static_cast<std::size_t>(kernel));
}

/// The kernels that this CPU can run, fastest last.
inline std::vector<Kernel> supported_kernels() {
  std::vector<Kernel> kernels{Kernel::portable};
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
      __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt")) {
    kernels.push_back(Kernel::avx2);
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl")) {
      kernels.push_back(Kernel::avx512);
    }
  }
#endif
  return kernels;
}

/// The kernel of that name, or the fastest for an empty name.
inline Kernel choose_kernel(std::string_view name) {
  std::string known;
  for (const Kernel kernel : supported_kernels()) {
    if (name_of(kernel) == name) {
      return kernel;
    }
    known += (known.empty() ? "" : ", ") + std::string(name_of(kernel));
  }
  if (name.empty()) {
    return supported_kernels().back();
  }
  throw std::invalid_argument("no kernel '" + std::string(name) + "' on this CPU; it has " + known);
}

template <std::size_t Bytes> using Width = std::integral_constant<std::size_t, Bytes>;

namespace detail {

// `flatten` pulls the whole loop into a function that may use the wider instructions.
#ifdef __x86_64__
template <class Loop> SORTD_AVX512 SORTD_KERNEL void run_avx512(const Loop& loop) {
  loop(Width<64>{});
}

template <class Loop> SORTD_AVX2 SORTD_KERNEL void run_avx2(const Loop& loop) { loop(Width<32>{}); }
#endif

template <class Loop> SORTD_KERNEL void run_portable(const Loop& loop) { loop(Width<16>{}); }

} // namespace detail

/// Calls `loop` with the register width of `kernel`, compiled for its instructions. A loop that has
/// no use for more than 32 bytes says so, and is not compiled for AVX-512.
template <std::size_t Widest = 64, class Loop>
void run_kernel([[maybe_unused]] Kernel kernel, const Loop& loop) {
#ifdef __x86_64__
  if constexpr (Widest > 32) {
    if (kernel == Kernel::avx512) {
      detail::run_avx512(loop);
      return;
    }
  }
  if (kernel != Kernel::portable) {
    detail::run_avx2(loop);
    return;
  }
#endif
  detail::run_portable(loop);
}

} // namespace sortd::inline v1
