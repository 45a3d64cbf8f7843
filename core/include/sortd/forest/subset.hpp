// Many trees of a set, chosen by rank. Unlike `take`, this keeps them compressed.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include "sortd/forest/draft.hpp"
#include "sortd/support/bits.hpp"

namespace sortd::inline v1 {

class Subset {
public:
  explicit Subset(const Forest& forest) : draft_(forest) {}

  /// The ranks must be strictly ascending, and in the set.
  Forest of(std::vector<Count> ranks) && {
    const Forest& forest = draft_.base();
    std::span<Count> rest = ranks;
    for (std::size_t root = 0; root < forest.roots().size(); ++root) {
      const auto own = cut_off(rest, forest.first_rank(root), forest.first_rank(root + 1));
      draft_.add_root(chosen(forest.roots()[root], own), forest.layout().costs[root]);
    }
    return draft_.build();
  }

private:
  /// Takes the ranks below `end` off the front, and makes them count from `begin`.
  static std::span<Count> cut_off(std::span<Count>& ranks, Count begin, Count end) {
    std::size_t size = 0;
    for (; size < ranks.size() && ranks[size] < end; ++size) {
      ranks[size] -= begin;
    }
    return std::exchange(ranks, ranks.subspan(size)).first(size);
  }

  static Key key_of(GroupId group, std::span<const Count> ranks) {
    Key key = random_key(group);
    for (const Count rank : ranks) {
      key ^= rank;
      const Word low = static_cast<Word>(key) + scramble(static_cast<Word>(key >> word_bits));
      key = (Key{static_cast<Word>(key >> word_bits) + scramble(low)} << word_bits) | low;
    }
    return key;
  }

  /// Overwrites the ranks.
  GroupId chosen(GroupId group, std::span<Count> ranks) {
    const Forest& forest = draft_.base();
    if (ranks.empty() || ranks.size() == forest.count(group)) {
      return ranks.empty() ? no_group : group;
    }
    const Key key = key_of(group, ranks);
    if (const auto known = known_.find(key); known != known_.end()) {
      return known->second;
    }
    std::vector<Entry> kept;
    Count first = 0;
    for (auto entry = forest.entries(group).begin(); !ranks.empty(); ++entry) {
      const Count begin = std::exchange(first, first + forest.count(*entry));
      add_entry(*entry, cut_off(ranks, begin, first), kept);
    }
    return known_[key] = draft_.add(std::move(kept));
  }

  /// Neighbouring left subtrees that keep the same right ones share an entry.
  void add_entry(const Entry& entry, std::span<Count> ranks, std::vector<Entry>& kept) {
    const Count width = draft_.base().count(entry.right);
    std::vector<Count> lefts;
    GroupId right = no_group;
    const auto close = [&] {
      if (!lefts.empty()) {
        kept.push_back({entry.feature, chosen(entry.left, lefts), right});
        lefts.clear();
      }
    };
    while (!ranks.empty()) {
      const Count left = ranks.front() / width;
      const GroupId own = chosen(entry.right, cut_off(ranks, left * width, (left + 1) * width));
      if (own != right) {
        close();
      }
      right = own;
      lefts.push_back(left);
    }
    close();
  }

  Draft draft_;
  std::unordered_map<Key, GroupId, HighWord> known_;
};

} // namespace sortd::inline v1
