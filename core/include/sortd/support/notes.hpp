// What a search has proven, as a row of words that another search of the same problem can take in.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "sortd/cost.hpp"
#include "sortd/support/bits.hpp"

namespace sortd::inline v1 {

/// Raise this when the layout of any part's notes changes, or the meaning of a key or a bound.
/// Notes of another version are then passed over.
inline constexpr int notes_version = 2;

class NoteWriter {
public:
  explicit NoteWriter(bool wants_only_news) : wants_only_news_(wants_only_news) {}

  /// Whether to put a fact. One that came from notes is no news.
  [[nodiscard]] bool wants(bool is_news) const { return is_news || !wants_only_news_; }

  template <class... Numbers> void put(Numbers... numbers) {
    (words_.push_back(static_cast<Word>(numbers)), ...);
  }
  void put_key(Key key) { put(key >> word_bits, key); }

  /// `write` puts some items, and calls its argument before each. `NoteReader::each` reads them.
  template <class Write> void list(const Write& write) {
    const std::size_t place = words_.size();
    put(0);
    write([&] { ++words_[place]; });
  }

  std::vector<Word> words() && { return std::move(words_); }

private:
  bool wants_only_news_;
  std::vector<Word> words_;
};

/// Checks every index and size. The bounds themselves have to be trusted.
class NoteReader {
public:
  explicit NoteReader(std::span<const Word> words) : words_(words) {}

  static void require(bool holds) {
    if (!holds) {
      throw std::invalid_argument("the saved progress of the search is damaged");
    }
  }

  Word word() {
    require(!words_.empty());
    const Word first = words_.front();
    words_ = words_.subspan(1);
    return first;
  }

  template <class Index> Index below(Index end) {
    const Word own = word();
    require(own < static_cast<Word>(end));
    return static_cast<Index>(own);
  }

  Cost cost() { return below(unbounded + 1); }

  /// One of so many features, or `no_feature`.
  Feature feature(std::size_t features) {
    const Word own = word();
    require(own < features || own == no_feature);
    return static_cast<Feature>(own);
  }

  Key key() {
    const Key high = Key{word()} << word_bits;
    return high | word();
  }

  /// How many items the next `each` will read, if each has at least so many words.
  [[nodiscard]] std::size_t coming(std::size_t width) const {
    require(!words_.empty() && words_.front() <= words_.size() / width);
    return words_.front();
  }

  template <class Read> void each(const Read& read) {
    for (Word left = word(); left > 0; --left) {
      read();
    }
  }

private:
  std::span<const Word> words_;
};

} // namespace sortd::inline v1
