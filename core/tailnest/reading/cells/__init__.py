"""From cells as people write them to dates and numbers."""
