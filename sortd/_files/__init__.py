"""Reads users' files: bytes in `source`, rows of text in `grid`, typed columns in `sheet`."""
