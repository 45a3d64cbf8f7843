"""What a plugin sees: objectives, evaluators, the rows that they are given, and the hooks."""
