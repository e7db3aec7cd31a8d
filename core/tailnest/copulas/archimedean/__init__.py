"""Flat and nested Archimedean copulas, on one engine."""

from tailnest.copulas.archimedean.copula import ArchimedeanCopula
from tailnest.copulas.archimedean.flat_models import ArchimedeanModel, OpacModel
from tailnest.copulas.archimedean.generators.families import FAMILIES
from tailnest.copulas.archimedean.generators.generator import Generator
from tailnest.copulas.archimedean.lshac import LshacCopula
from tailnest.copulas.archimedean.lshac_model import LshacModel
from tailnest.copulas.archimedean.nested_models import HacModel, HopacModel

__all__ = [
    "FAMILIES",
    "ArchimedeanCopula",
    "ArchimedeanModel",
    "Generator",
    "HacModel",
    "HopacModel",
    "LshacCopula",
    "LshacModel",
    "OpacModel",
]
