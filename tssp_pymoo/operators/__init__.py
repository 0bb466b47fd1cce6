"""The pluggable parts of IDBO and other swarms: the built-in ones, and protocols for your own."""

from tssp_pymoo.operators.annealing import Annealing
from tssp_pymoo.operators.binary_layer import HammingStep
from tssp_pymoo.operators.bounds import CentredBounds, ProportionalBounds
from tssp_pymoo.operators.continuous_layer import (
    DeflectedRolling,
    GaussianForaging,
    GaussianStealing,
    UniformBreeding,
)
from tssp_pymoo.operators.dance import SineCosineDance, TangentDance
from tssp_pymoo.operators.moves import OrderMoves
from tssp_pymoo.operators.neighbourhood import CauchyGaussNeighbourhood
from tssp_pymoo.operators.protocols import (
    BinaryStep,
    Bounds,
    Dance,
    LocalSearch,
    Neighbourhood,
    RegionStep,
    Rolling,
    Sampling,
    Stealing,
    Swarm,
    VelocityRevision,
)
from tssp_pymoo.operators.sampling import ConstructedSampling, HybridSampling, UniformSampling
from tssp_pymoo.operators.velocity import RankVelocityRevision
from tssp_pymoo.solver.search.moves.table import MOVES

__all__ = [
    "MOVES",
    "Annealing",
    "BinaryStep",
    "Bounds",
    "CauchyGaussNeighbourhood",
    "CentredBounds",
    "ConstructedSampling",
    "Dance",
    "DeflectedRolling",
    "GaussianForaging",
    "GaussianStealing",
    "HammingStep",
    "HybridSampling",
    "LocalSearch",
    "Neighbourhood",
    "OrderMoves",
    "ProportionalBounds",
    "RankVelocityRevision",
    "RegionStep",
    "Rolling",
    "Sampling",
    "SineCosineDance",
    "Stealing",
    "Swarm",
    "TangentDance",
    "UniformBreeding",
    "UniformSampling",
    "VelocityRevision",
]
