"""Volatility filters and innovation laws, one per asset."""
