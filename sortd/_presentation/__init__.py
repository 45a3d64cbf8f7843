"""Reports and exports, and what `sortd.plot` shares with them."""
