"""The machinery behind `sortd.importance`."""
