// Large blocks straight from the system, in huge pages where it has them.
#pragma once

#include <cstddef>
#include <memory>
#include <new>
#include <span>

#ifdef __linux__
#include <sys/mman.h>
#include <unistd.h>
#endif

namespace sortd::inline v1 {

inline constexpr std::size_t line_bytes = 64;
inline constexpr std::size_t huge_page = std::size_t{1} << 21U;
/// Larger blocks bypass malloc, which may keep them after they are freed and so break a limit.
inline constexpr std::size_t largest_small_block = std::size_t{1} << 17U;

#ifdef __linux__
namespace detail {

inline void* map_pages(std::size_t bytes) {
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  const std::size_t size = ((bytes + page - 1) / page) * page;
  const std::size_t padding = size >= huge_page ? huge_page : 0;
  std::size_t space = size + padding;
  void* const area =
      mmap(nullptr, space, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (area == MAP_FAILED) {
    throw std::bad_alloc();
  }
  void* block = area;
  if (padding > 0) {
    std::align(huge_page, size, block, space);
    munmap(area, size + padding - space);
    munmap(static_cast<std::byte*>(block) + size, space - size);
    madvise(block, size, MADV_HUGEPAGE);
  }
  return block;
}

} // namespace detail
#endif

/// Starts fetching an object into the cache.
template <class T> void prefetch(const T& object) {
  for (std::size_t at = 0; at < sizeof(T); at += line_bytes) {
    __builtin_prefetch(&std::as_bytes(std::span(&object, 1))[at]);
  }
  asm volatile(""); // Otherwise GCC finds that the caller has no effect, and drops it.
}

/// Has the system map the pages of an array that is about to be filled. One call is quicker than a
/// fault for each. It is only a hint.
template <class T> void map_ahead([[maybe_unused]] T* first, [[maybe_unused]] std::size_t count) {
#ifdef MADV_POPULATE_WRITE
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  void* start = first;
  std::size_t bytes = count * sizeof(T);
  if (bytes > largest_small_block && std::align(page, page, start, bytes) != nullptr) {
    madvise(start, bytes / page * page, MADV_POPULATE_WRITE);
  }
#endif
}

/// The block starts on a cache line.
inline void* obtain_block(std::size_t bytes) {
#ifdef __linux__
  if (bytes > largest_small_block) {
    return detail::map_pages(bytes);
  }
#endif
  return ::operator new(bytes, std::align_val_t{line_bytes});
}

inline void release_block(void* block, [[maybe_unused]] std::size_t bytes) {
#ifdef __linux__
  if (bytes > largest_small_block) {
    munmap(block, bytes);
    return;
  }
#endif
  ::operator delete(block, std::align_val_t{line_bytes});
}

} // namespace sortd::inline v1
