"""IDBO, the paper's rivals, the local search and the rules by name, and the base for your own."""

from typing import TYPE_CHECKING, Any

from tssp_pymoo.algorithms.names import ALGORITHMS, get_algorithm

if TYPE_CHECKING:
    from tssp_pymoo.algorithms.base import ArrayAlgorithm

__all__ = ["ALGORITHMS", "ArrayAlgorithm", "get_algorithm"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `tssp --help` can list the names without waiting for numba.
    if name != "ArrayAlgorithm":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tssp_pymoo.algorithms.base import ArrayAlgorithm

    return ArrayAlgorithm
