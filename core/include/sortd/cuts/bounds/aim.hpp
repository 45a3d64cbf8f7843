// What a sweep looks for. A sweep probes a box's cuts until each is solved or beyond the limit.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>

#include "sortd/cuts/bounds/root_probes.hpp"
#include "sortd/cuts/boxes/box.hpp"

namespace sortd::inline v1 {

class BoundSearch;

/// The cuts that have a tree of more than two leaves within a limit.
struct Aim {
  using Work = std::function<void(std::size_t item, BoundSearch&)>;

  void lower_to(Cost cost) {
    Cost old = limit;
    while (cost < old && !limit.compare_exchange_weak(old, cost)) {
    }
  }

  std::atomic<Cost> limit;
  /// Called for each such cut. It may lower the limit.
  std::function<void(BoundSearch&, const Cut&, const Probe&)> found = nullptr;
  /// Shares out a number of items among threads.
  std::function<void(std::size_t, const Work&)> share = nullptr;
  /// Set for the root alone.
  RootProbes* probes = nullptr;
  /// Whether only the best tree matters, and only its bound.
  bool seeks_best = false;
  /// Whether a tree may be skipped if one with fewer leaves is no worse. Only without a depth
  /// limit.
  bool skips_dominated = false;
  /// By column, whether its cuts are wanted. If it is empty, all are.
  std::span<const std::uint8_t> roots{}; // NOLINT(*-redundant-member-init): GCC asks for it.

  [[nodiscard]] bool wants(std::size_t column) const { return roots.empty() || roots[column] != 0; }
};

} // namespace sortd::inline v1
