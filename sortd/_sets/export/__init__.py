"""A tree in other languages: Graphviz's, SQL and Python."""
