"""Reads tables as people save them. What is ambiguous is refused, with the flag that settles it."""
