// Vectors that are added element by element, with one id for each distinct vector.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <span>
#include <vector>

#include "sortd/support/bits.hpp"
#include "sortd/support/monitor.hpp"

namespace sortd::inline v1 {

using ValueId = std::uint32_t;

template <class T> class SumTable {
public:
  SumTable(std::size_t width, Monitor& monitor)
      : width_(width), cells_(&monitor), slots_(first_slots, vacant, &monitor), sum_(width) {}

  [[nodiscard]] std::span<const T> operator[](ValueId id) const {
    return std::span(cells_).subspan(id * width_, width_);
  }

  ValueId intern(std::span<const T> value) {
    if (2 * std::size_t{size_} >= slots_.size()) {
      grow();
    }
    ValueId& slot = slot_of(value);
    if (slot == vacant) {
      cells_.insert(cells_.end(), value.begin(), value.end());
      slot = size_++;
    }
    return slot;
  }

  ValueId add(ValueId a, ValueId b) {
    std::ranges::transform((*this)[a], (*this)[b], sum_.begin(), std::plus{});
    return intern(sum_);
  }

private:
  static constexpr ValueId vacant = ~ValueId{0};
  static constexpr std::size_t first_slots = 1024;

  /// Vectors are compared bit by bit, so one that holds NaN equals itself.
  ValueId& slot_of(std::span<const T> value) {
    const auto bytes = std::as_bytes(value);
    Word hash = 0;
    for (std::size_t at = 0; at < bytes.size(); at += sizeof(Word)) {
      Word word = 0;
      std::memcpy(&word, &bytes[at], sizeof word);
      hash = std::rotl(hash ^ word, 29) * 0x9E3779B97F4A7C15ULL;
    }
    for (std::size_t at = scramble(hash);; ++at) {
      ValueId& slot = slots_[at & (slots_.size() - 1)];
      if (slot == vacant || std::memcmp((*this)[slot].data(), bytes.data(), bytes.size()) == 0) {
        return slot;
      }
    }
  }

  void grow() {
    if (size_ >= vacant / 2) {
      throw Stopped(Stop::memory);
    }
    slots_.assign(2 * slots_.size(), vacant);
    for (ValueId id = 0; id < size_; ++id) {
      slot_of((*this)[id]) = id;
    }
  }

  std::size_t width_;
  ValueId size_ = 0;
  Vector<T> cells_;
  Vector<ValueId> slots_;
  std::vector<T> sum_;
};

} // namespace sortd::inline v1
