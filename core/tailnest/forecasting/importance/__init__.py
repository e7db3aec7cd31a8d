"""Importance sampling: drawing rare scenarios often, and weighing each by how much too often."""
