"""Sets under constraints, or with any label in a leaf. See docs/extending/algorithm.md."""
