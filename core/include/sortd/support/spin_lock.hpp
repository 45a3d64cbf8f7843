// A lock for sections of a few instructions.
#pragma once

#include <atomic>
#include <thread>

namespace sortd::inline v1 {

class SpinLock {
public:
  /// Holds the lock only if `is_needed`: on one thread, the atomic exchange stalls cache misses
  /// that would otherwise overlap.
  class Guard {
  public:
    [[gnu::always_inline]] Guard(SpinLock& lock, bool is_needed)
        : lock_(is_needed ? &lock : nullptr) {
      if (is_needed) {
        lock.acquire();
      }
    }
    Guard(const Guard&) = delete;
    Guard& operator=(const Guard&) = delete;
    ~Guard() {
      if (lock_ != nullptr) {
        lock_->held_.store(false, std::memory_order_release);
      }
    }

  private:
    SpinLock* lock_;
  };

private:
  void acquire() {
    while (held_.exchange(true, std::memory_order_acquire)) {
      std::this_thread::yield();
    }
  }

  std::atomic<bool> held_ = false;
};

} // namespace sortd::inline v1
