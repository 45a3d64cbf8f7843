// Time, memory and interruption: everything that can stop a search from outside.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <limits>
#include <memory_resource>
#include <thread>
#include <utility>
#include <vector>

#include "sortd/support/pool.hpp"

namespace sortd::inline v1 {

enum class Stop : std::uint8_t { bound, count, exhausted, time, memory };

/// Unwinds a search. Each structure records a result only once it is whole, so a search can resume.
struct Stopped : std::exception {
  explicit Stopped(Stop why) : reason(why) {}
  Stop reason;
};

struct Limits {
  double seconds = std::numeric_limits<double>::infinity();
  std::size_t bytes = std::numeric_limits<std::size_t>::max();
  std::size_t threads = 1;
  /// Called now and then on the calling thread. It interrupts the search by throwing.
  std::function<void()> poll = nullptr;
  double poll_seconds = 0.02;
};

/// A vector whose memory a `Monitor` counts.
template <class T> using Vector = std::pmr::vector<T>;

/// Holds a search's limits, allocates and counts its memory, and stops it at a limit.
class Monitor final : public std::pmr::memory_resource {
public:
  Monitor() = default;
  explicit Monitor(Limits limits) { start(std::move(limits)); }

  void start(Limits limits) {
    limits_ = std::move(limits);
    started_ = Clock::now();
    polled_ = 0;
    caller_ = std::this_thread::get_id();
    cancelled_ = false;
  }

  /// The seconds since `start`.
  [[nodiscard]] double elapsed() const {
    return std::chrono::duration<double>(Clock::now() - started_).count();
  }

  /// Runs `work`, but cuts it short after so many seconds. Only a limit or a failure makes this
  /// throw, and `seconds` is then the time that is left.
  template <class Work> void for_at_most(double& seconds, const Work& work) {
    turn_end_ = elapsed() + seconds;
    const auto end_turn = [&] { seconds = std::exchange(turn_end_, never) - elapsed(); };
    try {
      work();
    } catch (const Stopped& stopped) {
      if (stopped.reason != Stop::time || elapsed() >= limits_.seconds) {
        end_turn();
        throw;
      }
    } catch (...) {
      end_turn();
      throw;
    }
    end_turn();
  }

  /// Throws if the search has to stop.
  void check() {
    const double now = elapsed();
    if (cancelled_ || now >= std::min(limits_.seconds, turn_end_)) {
      throw Stopped(Stop::time);
    }
    if (limits_.poll && std::this_thread::get_id() == caller_ &&
        now - polled_ >= limits_.poll_seconds) {
      polled_ = now;
      limits_.poll();
    }
  }

  /// Makes every thread stop at its next check, because one of them has failed.
  void set_cancelled(bool cancelled) { cancelled_ = cancelled; }

  /// Counts memory that is, or will be, allocated elsewhere.
  void charge(std::size_t bytes) {
    if (add_used(bytes) > limits_.bytes) {
      release(bytes);
      throw Stopped(Stop::memory);
    }
  }

  void release(std::size_t bytes) { add_used(0 - bytes); }

  [[nodiscard]] std::size_t used() const { return used_; }
  [[nodiscard]] bool is_shared() const { return limits_.threads > 1; }
  [[nodiscard]] std::size_t threads() const { return limits_.threads; }

private:
  using Clock = std::chrono::steady_clock;
  static constexpr double never = std::numeric_limits<double>::infinity();

  /// Returns the new total. One thread does without the atomic addition, for the reason in
  /// `SpinLock::Guard`.
  std::size_t add_used(std::size_t bytes) {
    if (is_shared()) {
      return used_.fetch_add(bytes, std::memory_order_relaxed) + bytes;
    }
    const std::size_t total = used_.load(std::memory_order_relaxed) + bytes;
    used_.store(total, std::memory_order_relaxed);
    return total;
  }

  /// A size that is a multiple of the alignment makes the pool honour it.
  static std::size_t padded(std::size_t bytes, std::size_t alignment) {
    return (bytes + alignment - 1) & ~(alignment - 1);
  }

  void* do_allocate(std::size_t bytes, std::size_t alignment) override {
    return pool_.allocate(padded(bytes, alignment), is_shared(),
                          [&](std::size_t fresh) { charge(fresh); });
  }

  void do_deallocate(void* block, std::size_t bytes, std::size_t alignment) override {
    if (const std::size_t freed = pool_.deallocate(block, padded(bytes, alignment), is_shared())) {
      release(freed);
    }
  }

  [[nodiscard]] bool do_is_equal(const memory_resource& other) const noexcept override {
    return this == &other;
  }

  Pool pool_;
  Limits limits_;
  Clock::time_point started_ = Clock::now();
  double polled_ = 0;
  double turn_end_ = never;
  std::thread::id caller_;
  std::atomic<bool> cancelled_ = false;
  std::atomic<std::size_t> used_ = 0;
};

/// Counts one thread's work, and checks the monitor only when enough is done to make that cheap.
class Pacer {
public:
  explicit Pacer(Monitor& monitor) : monitor_(&monitor) {}

  /// A unit of work is a few nanoseconds.
  void spend(std::size_t work) {
    spent_ += work;
    if (spent_ > quantum) [[unlikely]] {
      check();
    }
  }

  [[gnu::noinline]] void check() {
    spent_ = 0;
    monitor_->check();
  }

private:
  static constexpr std::size_t quantum = 1U << 14U;
  Monitor* monitor_;
  std::size_t spent_ = 0;
};

} // namespace sortd::inline v1
