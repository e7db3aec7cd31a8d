"""Goodness of fit of a copula, by the parametric bootstrap."""
