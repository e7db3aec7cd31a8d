"""Copulas of exactly two assets, on their own or as clusters of a hierarchical Kendall copula."""

from tailnest.copulas.bivariate.archimax import ArchimaxCopula, ArchimaxModel
from tailnest.copulas.bivariate.plackett import PlackettCopula, PlackettModel

__all__ = ["ArchimaxCopula", "ArchimaxModel", "PlackettCopula", "PlackettModel"]
