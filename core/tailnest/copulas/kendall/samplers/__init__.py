"""Drawing from a Kendall tree, exactly or approximately."""
