// An array that grows without moving, so growth never doubles the memory or delays a stop.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory_resource>
#include <span>
#include <vector>

#include "sortd/support/buffer.hpp"

namespace sortd::inline v1 {

template <class T> class Chunked {
public:
  explicit Chunked(std::pmr::memory_resource* memory) : memory_(memory) {}

  [[nodiscard]] std::size_t size() const { return size_; }
  T& operator[](std::size_t index) const { return chunks_[index / chunk].data()[index % chunk]; }

  /// Visits the elements as spans, in order.
  template <class Visit> void for_each_run(const Visit& visit) const {
    for (std::size_t first = 0; first < size_; first += chunk) {
      visit(std::span<T>(chunks_[first / chunk].data(), std::min(chunk, size_ - first)));
    }
  }

  /// New elements are not initialised.
  void resize(std::size_t size) {
    while (chunks_.size() * chunk < size) {
      chunks_.emplace_back(chunk, memory_);
    }
    size_ = size;
  }

private:
  static constexpr std::size_t chunk = 4096;
  std::pmr::memory_resource* memory_;
  std::vector<Buffer<T>> chunks_;
  std::size_t size_ = 0;
};

} // namespace sortd::inline v1
