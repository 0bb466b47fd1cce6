"""The pluggable parts of IDBO and other swarms: the built-in ones, and protocols for your own."""

from tssp_pymoo.operators.annealing import Annealing
from tssp_pymoo.operators.binary_layer import HammingStep
from tssp_pymoo.operators.bounds import CentredBounds, ProportionalBounds
from tssp_pymoo.operators.choice import Bandit, Choice, ChoicePolicy
from tssp_pymoo.operators.continuous_layer import (
    DeflectedRolling,
    GaussianForaging,
    GaussianStealing,
    UniformBreeding,
)
from tssp_pymoo.operators.dance import SineCosineDance, TangentDance
from tssp_pymoo.operators.moves import OrderMoves, TripMoves
from tssp_pymoo.operators.neighbourhood import CauchyGaussNeighbourhood
from tssp_pymoo.operators.population import FixedRoles, KeepBetter
from tssp_pymoo.operators.protocols import (
    Acceptance,
    BinaryStep,
    Bounds,
    Dance,
    Feedback,
    LocalSearch,
    Neighbourhood,
    RegionStep,
    Roles,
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
    "Acceptance",
    "Annealing",
    "Bandit",
    "BinaryStep",
    "Bounds",
    "CauchyGaussNeighbourhood",
    "CentredBounds",
    "Choice",
    "ChoicePolicy",
    "ConstructedSampling",
    "Dance",
    "DeflectedRolling",
    "Feedback",
    "FixedRoles",
    "GaussianForaging",
    "GaussianStealing",
    "HammingStep",
    "HybridSampling",
    "KeepBetter",
    "LocalSearch",
    "Neighbourhood",
    "OrderMoves",
    "ProportionalBounds",
    "RankVelocityRevision",
    "RegionStep",
    "Roles",
    "Rolling",
    "Sampling",
    "SineCosineDance",
    "Stealing",
    "Swarm",
    "TangentDance",
    "TripMoves",
    "UniformBreeding",
    "UniformSampling",
    "VelocityRevision",
]
