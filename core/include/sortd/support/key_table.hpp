// A hash table from 128-bit keys to small values, safe to share between threads.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "sortd/support/bits.hpp"
#include "sortd/support/monitor.hpp"

namespace sortd::inline v1 {

/// Keys must look random in their high word, and not be 0.
template <class Value> class KeyTable {
public:
  explicit KeyTable(Monitor* monitor) : monitor_(monitor) {
    slots_.reserve(shard_count);
    for (std::size_t shard = 0; shard < shard_count; ++shard) {
      slots_.emplace_back(monitor);
    }
  }

  [[nodiscard]] std::optional<Value> find(Key key) {
    const SpinLock::Guard guard(shards_[shard_of(key)].lock, monitor_->is_shared());
    Vector<Slot>& slots = slots_[shard_of(key)];
    if (slots.empty()) {
      return std::nullopt;
    }
    const Slot& slot = probe(slots, key);
    return slot.key == key ? std::optional(slot.value) : std::nullopt;
  }

  /// Prefetches the slot that `find` will read. Not with threads, as the lock would cost more.
  void prefetch(Key key) const {
    if (!monitor_->is_shared()) {
      if (const Vector<Slot>& slots = slots_[shard_of(key)]; !slots.empty()) {
        sortd::prefetch(slots[home_of(key) & (slots.size() - 1)]);
      }
    }
  }

  /// Stores and returns `change(old)`, where `old` is empty for a new key.
  template <class Change> Value update(Key key, const Change& change) {
    Shard& shard = shards_[shard_of(key)];
    const SpinLock::Guard guard(shard.lock, monitor_->is_shared());
    Vector<Slot>& slots = slots_[shard_of(key)];
    if (4 * shard.size >= 3 * slots.size()) {
      grow(slots);
    }
    Slot& slot = probe(slots, key);
    const bool is_new = slot.key != key;
    slot.value = change(is_new ? std::nullopt : std::optional(slot.value));
    slot.key = key;
    shard.size += is_new ? 1 : 0;
    return slot.value;
  }

  /// The key's value, which for a new key is `make()`. That must not use this table.
  template <class Make> Value find_or_add(Key key, const Make& make) {
    return update(key, [&](const std::optional<Value>& known) { return known ? *known : make(); });
  }

  /// Visits each key with its value. The visitor must not use this table.
  template <class Visit> void for_each(const Visit& visit) {
    for (std::size_t shard = 0; shard < shard_count; ++shard) {
      const SpinLock::Guard guard(shards_[shard].lock, monitor_->is_shared());
      for (const Slot& slot : slots_[shard]) {
        if (slot.key != 0) {
          visit(slot.key, slot.value);
        }
      }
    }
  }

  /// Makes room for so many more keys. Without that, keys that come in the order of another table
  /// would crowd into a few slots. No other thread may be using the table.
  void reserve(std::size_t keys) {
    for (std::size_t shard = 0; shard < shard_count; ++shard) {
      while (3 * slots_[shard].size() < 4 * (shards_[shard].size + (keys / shard_count))) {
        grow(slots_[shard]);
      }
    }
  }

  /// No other thread may be using the table.
  void clear() {
    for (std::size_t shard = 0; shard < shard_count; ++shard) {
      slots_[shard].clear();
      shards_[shard].size = 0;
    }
  }

private:
  struct Slot {
    Key key = 0;
    Value value{};
  };
  struct alignas(64) Shard {
    SpinLock lock;
    std::size_t size = 0;
  };
  // Shards grow one by one, so no rehash is long enough to delay a stop.
  static constexpr std::size_t shard_count = 256;

  static std::size_t shard_of(Key key) { return static_cast<std::size_t>(key >> 120U); }
  static std::size_t home_of(Key key) { return static_cast<std::size_t>(key >> 80U); }

  static Slot& probe(Vector<Slot>& slots, Key key) {
    const std::size_t mask = slots.size() - 1;
    std::size_t at = home_of(key) & mask;
    while (slots[at].key != key && slots[at].key != 0) {
      at = (at + 1) & mask;
    }
    return slots[at];
  }

  static void grow(Vector<Slot>& slots) {
    Vector<Slot> larger(std::max<std::size_t>(8, 2 * slots.size()), slots.get_allocator());
    for (const Slot& slot : slots) {
      if (slot.key != 0) {
        probe(larger, slot.key) = slot;
      }
    }
    slots.swap(larger);
  }

  std::array<Shard, shard_count> shards_;
  const Monitor* monitor_;
  std::vector<Vector<Slot>> slots_;
};

} // namespace sortd::inline v1
