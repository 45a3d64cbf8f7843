"""From the tables that users bring to binary features."""
