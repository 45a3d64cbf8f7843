// A bundle is all the trees of one subproblem that have the same size, true cost and other totals.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "sortd/listing/group_sort.hpp"
#include "sortd/sieve/sieve_rules.hpp"
#include "sortd/support/bits.hpp"
#include "sortd/support/chunked.hpp"
#include "sortd/support/monitor.hpp"

namespace sortd::inline v1 {

/// Some bundles, in ascending order of search cost.
struct BundleRange {
  GroupId begin = 0;
  GroupId end = 0;
};

/// Collects one subproblem's bundles at a time. An entry's sides are bundles or leaf groups.
class TreeBundles {
public:
  TreeBundles(std::size_t channels, Monitor& monitor)
      : channels_(channels), totals_(&monitor), lasts_(&monitor), links_(&monitor),
        open_totals_(&monitor), open_lasts_(&monitor), slots_(first_slots, &monitor),
        order_(&monitor) {}

  [[nodiscard]] std::size_t size() const { return lasts_.size(); }
  [[nodiscard]] std::size_t channels() const { return channels_; }
  [[nodiscard]] const std::int64_t* totals(GroupId bundle) const {
    return &totals_[bundle * channels_];
  }

  template <class Visit> void for_each_entry(GroupId bundle, const Visit& visit) const {
    for (const Link* link = &lasts_[bundle];; link = &links_[link->earlier]) {
      visit(link->entry);
      if (link->earlier == none) {
        return;
      }
    }
  }

  [[nodiscard]] const Entry& any_entry(GroupId bundle) const { return lasts_[bundle].entry; }

  /// Adds the trees of an entry, which have these totals.
  void add(const Entry& entry, const std::int64_t* totals) {
    if (++entries_ >= leaf_bit) {
      throw Stopped(Stop::memory);
    }
    const std::span name(totals + 1, channels_ - 1);
    const std::uint32_t hash = hash_of(name);
    Slot& slot = first_slot(hash, [&](const Slot& own) {
      return own.hash == hash &&
             std::equal(name.begin(), name.end(), &open_totals_[(own.bundle * channels_) + 1]);
    });
    if (slot.bundle != none) {
      join(slot.bundle, entry, totals[channel::search_cost]);
      return;
    }
    slot = {static_cast<std::uint32_t>(open_lasts_.size()), hash};
    open_totals_.insert(open_totals_.end(), totals, totals + channels_);
    open_lasts_.push_back({entry, none});
    if (2 * open_lasts_.size() > slots_.size()) {
      grow();
    }
  }

  /// Numbers the bundles that were added since the last call.
  BundleRange close(Pacer& pacer) {
    order_.clear();
    for (std::uint32_t bundle = 0; bundle < open_lasts_.size(); ++bundle) {
      order_.push_back({open_totals_[bundle * channels_], 0, bundle});
    }
    order_.resize(2 * order_.size());
    const auto keys = std::span(order_).first(open_lasts_.size());
    sort_by_cost_and_size(keys, order_.data() + keys.size(), pacer);
    const auto begin = static_cast<GroupId>(size());
    for (const GroupKey& key : keys) {
      pacer.spend(channels_);
      const auto own = std::span(open_totals_).subspan(key.index * channels_, channels_);
      totals_.insert(totals_.end(), own.begin(), own.end());
      lasts_.push_back(open_lasts_[key.index]);
    }
    open_totals_.clear();
    open_lasts_.clear();
    slots_.assign(first_slots, {});
    return {begin, static_cast<GroupId>(size())};
  }

private:
  static constexpr std::uint32_t none = ~std::uint32_t{0};
  static constexpr std::size_t first_slots = 64;

  /// The entries of a bundle are a chain. Most have one entry, so the last is kept by the bundle.
  struct Link {
    Entry entry;
    std::uint32_t earlier;
  };

  /// An open bundle. The hash saves reading its totals, which are seldom in the cache.
  struct Slot {
    std::uint32_t bundle = none;
    std::uint32_t hash = 0;
  };

  /// Bundles are told apart by all their totals except the search cost.
  static std::uint32_t hash_of(std::span<const std::int64_t> name) {
    Word hash = 0;
    for (const std::int64_t total : name) {
      hash = std::rotl(hash ^ static_cast<Word>(total), 29) * 0x9E3779B97F4A7C15ULL;
    }
    return static_cast<std::uint32_t>(scramble(hash));
  }

  /// The first slot for a hash that is empty or matches.
  template <class Matches> Slot& first_slot(std::uint32_t hash, const Matches& matches) {
    for (std::size_t at = hash;; ++at) {
      if (Slot& slot = slots_[at & (slots_.size() - 1)]; slot.bundle == none || matches(slot)) {
        return slot;
      }
    }
  }

  void join(std::uint32_t bundle, const Entry& entry, Cost search_cost) {
    // Rounding can give the trees of a bundle different search costs. The least keeps them all.
    Cost& least = open_totals_[bundle * channels_];
    least = std::min(least, search_cost);
    links_.resize(links_.size() + 1);
    links_[links_.size() - 1] = open_lasts_[bundle];
    open_lasts_[bundle] = {entry, static_cast<std::uint32_t>(links_.size() - 1)};
  }

  void grow() {
    const Vector<Slot> old(slots_, slots_.get_allocator());
    slots_.assign(4 * old.size(), {});
    for (const Slot& slot : old) {
      if (slot.bundle != none) {
        first_slot(slot.hash, [](const Slot&) { return false; }) = slot;
      }
    }
  }

  std::size_t channels_;
  Vector<std::int64_t> totals_;
  std::size_t entries_ = 0;
  Vector<Link> lasts_;
  Chunked<Link> links_;
  /// The open bundles: those of the subproblem that is being collected.
  Vector<std::int64_t> open_totals_;
  Vector<Link> open_lasts_;
  Vector<Slot> slots_;
  Vector<GroupKey> order_;
};

} // namespace sortd::inline v1
