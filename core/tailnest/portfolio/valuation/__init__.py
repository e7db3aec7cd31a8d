"""Legs of one kind valued together, as arrays."""
