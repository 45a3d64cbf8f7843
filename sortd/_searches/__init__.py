"""The searches. `protocol` says what each provides, and `new_search` puts them together."""
