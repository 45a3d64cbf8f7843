// A parallel loop. Its threads live for one loop only, so a fork never inherits any.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "sortd/support/monitor.hpp"

namespace sortd::inline v1 {

/// Called with an item's index and the index of the thread that runs it.
using LoopBody = std::function<void(std::size_t item, std::size_t thread)>;

namespace detail {

class SharedLoop {
public:
  SharedLoop(Monitor& monitor, std::size_t size, const LoopBody& body)
      : monitor_(&monitor), size_(size), body_(&body) {}

  void run(std::size_t threads) {
    std::vector<std::thread> helpers;
    helpers.reserve(threads);
    guarded([&] {
      start(helpers, threads);
      work(0);
      wait_for(helpers.size());
    });
    for (std::thread& helper : helpers) {
      helper.join();
    }
    monitor_->set_cancelled(false);
    if (failure_) {
      std::rethrow_exception(failure_);
    }
  }

private:
  void start(std::vector<std::thread>& helpers, std::size_t threads) {
    for (std::size_t thread = 1; thread < threads; ++thread) {
      try {
        helpers.emplace_back([this, thread] {
          guarded([&] { work(thread); });
          const std::scoped_lock lock(mutex_);
          ++finished_;
          changed_.notify_one();
        });
      } catch (const std::system_error&) {
        return; // Fewer threads give the same result.
      }
    }
  }

  // Neighbouring items are alike, so a thread takes several in a row while many are left.
  void work(std::size_t thread) {
    const std::size_t run = std::clamp<std::size_t>(size_ / 512, 1, 64);
    for (std::size_t first = next_.fetch_add(run); first < size_; first = next_.fetch_add(run)) {
      for (std::size_t item = first; item < std::min(first + run, size_); ++item) {
        (*body_)(item, thread);
      }
    }
  }

  // Only the calling thread polls for interruption, so it must not simply block.
  void wait_for(std::size_t helpers) {
    std::unique_lock lock(mutex_);
    while (!changed_.wait_for(lock, std::chrono::milliseconds(5),
                              [&] { return finished_ == helpers; })) {
      lock.unlock();
      monitor_->check();
      lock.lock();
    }
  }

  template <class Action> void guarded(const Action& action) {
    try {
      action();
    } catch (const Stopped&) {
      fail(false);
    } catch (...) {
      fail(true);
    }
  }

  // An error or an interruption outranks a limit that another thread met first.
  void fail(bool is_error) {
    const std::scoped_lock lock(mutex_);
    if (!failure_ || (is_error && !has_error_)) {
      failure_ = std::current_exception();
      has_error_ = is_error;
    }
    monitor_->set_cancelled(true);
  }

  Monitor* monitor_;
  std::atomic<std::size_t> next_ = 0;
  std::size_t size_;
  const LoopBody* body_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t finished_ = 0;
  std::exception_ptr failure_;
  bool has_error_ = false;
};

} // namespace detail

/// Runs `body` on every item, and rethrows the first failure once all threads have ended.
inline void parallel_for(Monitor& monitor, std::size_t size, const LoopBody& body) {
  const std::size_t threads = std::min(monitor.threads(), size);
  if (threads > 1) {
    detail::SharedLoop(monitor, size, body).run(threads);
    return;
  }
  for (std::size_t item = 0; item < size; ++item) {
    body(item, 0);
  }
}

} // namespace sortd::inline v1
