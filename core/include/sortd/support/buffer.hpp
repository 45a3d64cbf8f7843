// An uninitialised block that starts on a cache line and counts against the memory limit.
#pragma once

#include <cstddef>
#include <memory>
#include <memory_resource>

#include "sortd/support/pages.hpp"

namespace sortd::inline v1 {

/// Filling a large block takes long, so its owner does that between checks of the limits.
template <class T> class Buffer {
public:
  Buffer() = default;
  Buffer(std::size_t size, std::pmr::memory_resource* memory)
      : data_(static_cast<T*>(memory->allocate(size * sizeof(T), line_bytes)),
              Release{memory, size * sizeof(T)}) {}

  [[nodiscard]] T* data() const { return data_.get(); }

private:
  struct Release {
    std::pmr::memory_resource* memory;
    std::size_t bytes;
    void operator()(T* block) const { memory->deallocate(block, bytes, line_bytes); }
  };
  std::unique_ptr<T, Release> data_{nullptr, Release{nullptr, 0}};
};

} // namespace sortd::inline v1
