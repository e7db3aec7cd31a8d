"""A tree's shape, where it comes from, and its density and draws."""
