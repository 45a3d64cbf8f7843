// An incumbent in a search's notes.
#pragma once

#include <bit>
#include <cstddef>

#include "sortd/forest/layout.hpp"
#include "sortd/support/notes.hpp"

namespace sortd::inline v1 {

inline void write_tree(NoteWriter& notes, const PricedTree& tree) {
  notes.put(tree.cost, tree.nodes.size());
  for (const TreeNode& node : tree.nodes) {
    notes.put(node.feature, std::bit_cast<Word>(node.label));
  }
}

inline PricedTree read_tree(NoteReader& notes, std::size_t features, int max_depth) {
  PricedTree tree{.cost = notes.cost(), .nodes = {}};
  notes.each([&] {
    const Feature feature = notes.feature(features);
    tree.nodes.push_back({feature, std::bit_cast<double>(notes.word())});
  });
  subtree_ends(tree.nodes, max_depth);
  return tree;
}

} // namespace sortd::inline v1
