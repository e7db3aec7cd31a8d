"""Hierarchical Kendall copulas (Brechmann, 2014), with the samplers of Brechmann (2013)."""

from tailnest.copulas.kendall.copula import KendallCopula
from tailnest.copulas.kendall.model import KendallModel

__all__ = ["KendallCopula", "KendallModel"]
