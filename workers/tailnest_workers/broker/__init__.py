"""The broker that wakes workers, and the private one that a single machine runs for itself."""
