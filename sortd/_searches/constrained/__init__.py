"""Sets under constraints, or with any label in a leaf. docs/algorithm.md has the method."""
