"""From a fitted model to a portfolio loss and its measures."""
