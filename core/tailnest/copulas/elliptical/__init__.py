"""Gaussian and Student t copulas, with constant or dynamic correlation."""

from tailnest.copulas.elliptical.copula import GaussianCopula, StudentCopula
from tailnest.copulas.elliptical.model import GaussianModel, StudentModel

__all__ = ["GaussianCopula", "GaussianModel", "StudentCopula", "StudentModel"]
