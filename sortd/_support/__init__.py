"""Small helpers that know nothing of trees: checks, limits, messages and safe writing."""
