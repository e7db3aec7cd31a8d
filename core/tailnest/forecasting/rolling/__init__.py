"""Forecasts day after day from a rolling window."""
