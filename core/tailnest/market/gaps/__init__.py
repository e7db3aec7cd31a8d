"""Values that a request needs and the data lacks: what stands in for them, and what is said of it."""
