// The search's memory: blocks cut from a few large chunks, and reused by size.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstring>
#include <utility>
#include <vector>

#include "sortd/support/pages.hpp"
#include "sortd/support/spin_lock.hpp"

namespace sortd::inline v1 {

/// Against plain `new`, this saves the calls to malloc and, through huge pages, most page faults
/// and TLB misses. Blocks whose size is a multiple of a cache line start on one.
class Pool {
public:
  Pool() = default;
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;
  ~Pool() {
    for (const auto& [chunk, bytes] : chunks_) {
      release_block(chunk, bytes);
    }
  }

  /// `charge(bytes)` is called before fresh memory is used, and may throw.
  template <class Charge> void* allocate(std::size_t bytes, bool is_shared, const Charge& charge) {
    if (is_separate(bytes)) {
      charge(bytes);
      return obtain_block(bytes);
    }
    const auto [size_class, size] = size_class_of(bytes);
    const SpinLock::Guard guard(lock_, is_shared);
    if (void* block = unused_[size_class]) {
      std::memcpy(static_cast<void*>(&unused_[size_class]), block, sizeof block);
      return block;
    }
    charge(size);
    if (std::cmp_less(end_ - begin_, size)) {
      add_chunk();
    }
    // Blocks of whole cache lines come off the chunk's end, so that they stay aligned.
    return size % line_bytes == 0 ? end_ -= size : std::exchange(begin_, begin_ + size);
  }

  /// Returns how many bytes went back to the system.
  std::size_t deallocate(void* block, std::size_t bytes, bool is_shared) {
    if (is_separate(bytes)) {
      release_block(block, bytes);
      return bytes;
    }
    const std::size_t size_class = size_class_of(bytes).first;
    const SpinLock::Guard guard(lock_, is_shared);
    std::memcpy(block, static_cast<const void*>(&unused_[size_class]), sizeof block);
    unused_[size_class] = block;
    return 0;
  }

private:
  static constexpr std::size_t granularity = 16;

  static bool is_separate([[maybe_unused]] std::size_t bytes) {
#ifdef SORTD_SANITIZE_ADDRESS
    return true; // AddressSanitizer only sees the ends of blocks that it made itself.
#else
    return bytes > largest_small_block;
#endif
  }

  /// A block's size class and that class's bytes. There are eight classes for each power of two.
  static std::pair<std::size_t, std::size_t> size_class_of(std::size_t bytes) {
    const std::size_t last = (std::max<std::size_t>(bytes, 1) - 1) / granularity;
    const std::size_t shift = static_cast<std::size_t>(std::bit_width(last | 8U)) - 4;
    return {(8 * shift) + (last >> shift), (((last >> shift) + 1) << shift) * granularity};
  }

  void add_chunk() {
    const std::size_t bytes = chunks_.size() < 4 ? 2 * largest_small_block : huge_page;
    chunks_.reserve(std::bit_ceil(chunks_.size() + 1));
    begin_ = static_cast<std::byte*>(obtain_block(bytes));
    end_ = begin_ + bytes;
    chunks_.emplace_back(begin_, bytes);
  }

  SpinLock lock_;
  std::array<void*, 96> unused_{};
  std::byte* begin_ = nullptr;
  std::byte* end_ = nullptr;
  std::vector<std::pair<void*, std::size_t>> chunks_;
};

} // namespace sortd::inline v1
