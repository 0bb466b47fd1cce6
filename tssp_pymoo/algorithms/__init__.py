"""IDBO, the paper's rivals, the local search and the rules by name, and the base for your own."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tssp_pymoo.algorithms.names import ALGORITHMS, get_algorithm

if TYPE_CHECKING:
    from tssp_pymoo.algorithms.base import ArrayAlgorithm
    from tssp_pymoo.algorithms.eho import EHO
    from tssp_pymoo.algorithms.gwo import GWO
    from tssp_pymoo.algorithms.woa import WOA
    from tssp_pymoo.algorithms.wso import WSO

__all__ = ["ALGORITHMS", "EHO", "GWO", "WOA", "WSO", "ArrayAlgorithm", "get_algorithm"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `tssp --help` can list the names without waiting for numba.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "base" if name == "ArrayAlgorithm" else name.lower()
    return getattr(import_module(f"{__name__}.{module}"), name)
