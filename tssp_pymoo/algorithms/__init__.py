"""IDBO, the paper's rivals, the local search and the warehouse rules, by name."""

from tssp_pymoo.algorithms.names import ALGORITHMS, get_algorithm

__all__ = ["ALGORITHMS", "get_algorithm"]
