"""Compiled building blocks that the rest of the core shares."""
