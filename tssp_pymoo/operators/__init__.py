"""IDBO's pluggable parts: the built-in ones, and the protocols for your own."""

from tssp_pymoo.operators.annealing import Annealing
from tssp_pymoo.operators.bounds import CentredBounds, ProportionalBounds
from tssp_pymoo.operators.dance import SineCosineDance, TangentDance
from tssp_pymoo.operators.neighbourhood import CauchyGaussNeighbourhood
from tssp_pymoo.operators.protocols import (
    Bounds,
    Dance,
    LocalSearch,
    Neighbourhood,
    Sampling,
    Swarm,
    VelocityRevision,
)
from tssp_pymoo.operators.sampling import HybridSampling, UniformSampling
from tssp_pymoo.operators.velocity import RankVelocityRevision

__all__ = [
    "Annealing",
    "Bounds",
    "CauchyGaussNeighbourhood",
    "CentredBounds",
    "Dance",
    "HybridSampling",
    "LocalSearch",
    "Neighbourhood",
    "ProportionalBounds",
    "RankVelocityRevision",
    "Sampling",
    "SineCosineDance",
    "Swarm",
    "TangentDance",
    "UniformSampling",
    "VelocityRevision",
]
