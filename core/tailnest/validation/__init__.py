"""Backtests, goodness of fit and model ranking."""
