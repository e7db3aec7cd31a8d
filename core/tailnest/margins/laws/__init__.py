"""The laws of the innovations, each with mean 0 and variance 1."""

from tailnest.margins.laws.base import Family, Law
from tailnest.margins.laws.empirical import Empirical
from tailnest.margins.laws.hyperbolic import Hyperbolic, NormalInverseGaussian, VarianceGamma
from tailnest.margins.laws.normal import Normal
from tailnest.margins.laws.student import SkewStudent, Student

__all__ = ["FAMILIES", "Empirical", "Family", "Law"]

_SKEW = (-0.95, 0.95)

FAMILIES: dict[str, Family] = {
    "normal": Family(Normal),
    "student": Family(Student, ("nu",), ((1 / 500, 1 / 2.05),), (1 / 7,)),
    "skew_student": Family(SkewStudent, ("nu", "skew"), ((1 / 500, 1 / 2.05), (-0.995, 0.995)), (1 / 7, 0.0)),
    "nig": Family(NormalInverseGaussian, ("shape", "skew"), ((1 / 200, 50.0), _SKEW), (0.5, 0.0)),
    # Below a shape of 1 the likelihood has a spike wherever a residual meets the mode.
    "variance_gamma": Family(VarianceGamma, ("shape", "skew"), ((1 / 50, 1.0), _SKEW), (0.4, 0.0)),
    "hyperbolic": Family(Hyperbolic, ("shape", "skew"), ((1 / 200, 100.0), _SKEW), (0.7, 0.0)),
    # The filter is fitted by Gaussian quasi-likelihood; its residuals then make the law.
    "empirical": Family(Normal),
}
