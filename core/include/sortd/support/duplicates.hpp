// Finds the binary features that split the rows just as an earlier one does.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <unordered_map>
#include <vector>

#include "sortd/support/row_groups.hpp"

namespace sortd::inline v1 {

/// For each feature, the first that is equal or complementary to it: perhaps itself.
inline std::vector<Feature> first_equivalents(const BinaryTable& table) {
  constexpr std::size_t byte_bits = 8;
  std::vector<std::string> columns(table.features);
  std::vector<std::uint8_t> packed(table.features);
  for (std::size_t first = 0; first < table.rows; first += byte_bits) {
    std::ranges::fill(packed, 0);
    for (std::size_t row = first; row < std::min(first + byte_bits, table.rows); ++row) {
      // Comparing with the first row makes a feature and its complement the same.
      const std::uint8_t* cells = table.row(row).data();
      const std::uint8_t* origin = table.cells;
      std::uint8_t* bytes = packed.data();
      for (std::size_t f = 0, size = table.features; f < size; ++f) {
        bytes[f] = static_cast<std::uint8_t>((2 * bytes[f]) + (cells[f] ^ origin[f]));
      }
    }
    for (std::size_t f = 0; f < table.features; ++f) {
      columns[f].push_back(static_cast<char>(packed[f]));
    }
  }
  std::unordered_map<std::string, Feature> firsts;
  std::vector<Feature> result;
  result.reserve(table.features);
  for (Feature f = 0; f < table.features; ++f) {
    result.push_back(firsts.try_emplace(std::move(columns[f]), f).first->second);
  }
  return result;
}

} // namespace sortd::inline v1
