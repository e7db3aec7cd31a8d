"""Finding one margin's parameters, and choosing its form."""
