"""CPU time and memory of the core."""
