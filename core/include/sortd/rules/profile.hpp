// A profile: for each set of columns, the least cost of a subproblem's trees that use just those.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <iterator>
#include <memory>
#include <numeric>
#include <span>
#include <unordered_map>
#include <vector>

#include "sortd/cost.hpp"
#include "sortd/support/bits.hpp"
#include "sortd/support/monitor.hpp"
#include "sortd/support/notes.hpp"

namespace sortd::inline v1 {

/// A set of columns always includes those on the way to the subproblem. If columns are not limited,
/// it has no words, and so a profile has one cost at most.
using ColumnSet = Bits;

inline std::size_t size_of(ColumnSet columns) {
  std::size_t size = 0;
  for (Word word : columns) {
    // The sets are small, and this needs no instruction that some processors lack.
    for (; word != 0; word &= word - 1) {
      ++size;
    }
  }
  return size;
}

inline Key key_of(ColumnSet columns, Word seed) {
  Key key = 0;
  for (const Word word : columns) {
    key += random_key(scramble(++seed)) * word;
  }
  return key;
}

/// The costs ascend. Each is a lower bound, and as a rule some tree has it.
struct Profile {
  explicit Profile(std::pmr::memory_resource* memory) : costs(memory), sets(memory) {}

  static std::shared_ptr<Profile> make(std::pmr::memory_resource* memory) {
    return std::allocate_shared<Profile>(std::pmr::polymorphic_allocator<Profile>(memory), memory);
  }

  void write(NoteWriter& notes, std::size_t words) const {
    notes.put(beyond, costs.size());
    for (std::size_t item = 0; item < costs.size(); ++item) {
      notes.put(costs[item]);
      std::ranges::for_each(columns(item, words), [&](Word word) { notes.put(word); });
    }
  }

  void read(NoteReader& notes, std::size_t words) {
    is_news = false;
    beyond = notes.cost();
    notes.each([&] {
      costs.push_back(notes.cost());
      std::generate_n(std::back_inserter(sets), words, [&] { return notes.word(); });
    });
  }

  [[nodiscard]] Cost least() const { return costs.empty() ? beyond : std::min(costs[0], beyond); }
  [[nodiscard]] ColumnSet columns(std::size_t item, std::size_t words) const {
    return ColumnSet(sets).subspan(item * words, words);
  }

  void clear() {
    costs.clear();
    sets.clear();
    beyond = unbounded;
  }

  void add(Cost cost, ColumnSet columns) {
    costs.push_back(cost);
    sets.insert(sets.end(), columns.begin(), columns.end());
  }

  Vector<Cost> costs;
  Vector<Word> sets;
  /// A lower bound on the trees whose set of columns is not listed.
  Cost beyond = unbounded;
  bool is_news = true;
};

/// Collects a profile from costs that come in any order.
class ProfileDraft {
public:
  ProfileDraft(std::size_t words, Monitor& monitor)
      : words_(words), found_(&monitor), places_(&monitor), order_(&monitor) {}

  void clear() {
    found_.clear();
    places_.clear();
  }

  void offer(Cost cost, ColumnSet columns) {
    const auto [place, is_new] = places_.try_emplace(key_of(columns, 0), found_.costs.size());
    if (is_new) {
      found_.add(cost, columns);
    }
    found_.costs[place->second] = std::min(found_.costs[place->second], cost);
  }

  [[nodiscard]] Cost best_for(ColumnSet columns) const {
    const auto place = places_.find(key_of(columns, 0));
    return place == places_.end() ? unbounded : found_.costs[place->second];
  }

  void write(Profile& profile, Cost beyond) {
    order_.resize(found_.costs.size());
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::sort(order_, {}, [&](std::size_t item) { return found_.costs[item]; });
    profile.clear();
    profile.costs.reserve(order_.size());
    profile.sets.reserve(order_.size() * words_);
    for (const std::size_t item : order_) {
      profile.add(found_.costs[item], found_.columns(item, words_));
    }
    profile.beyond = beyond;
  }

private:
  std::size_t words_;
  Profile found_;
  std::pmr::unordered_map<Key, std::size_t, HighWord> places_;
  Vector<std::size_t> order_;
};

} // namespace sortd::inline v1
