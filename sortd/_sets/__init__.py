"""Trees and sets of trees, and the questions that they answer."""
