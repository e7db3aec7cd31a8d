"""Finding the table in a grid, and which of its columns holds which asset."""
