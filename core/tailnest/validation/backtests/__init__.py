"""The statistical tests of a series of VaR and ES forecasts."""
