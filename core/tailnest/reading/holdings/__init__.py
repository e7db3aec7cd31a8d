"""From a holdings file to a portfolio."""
