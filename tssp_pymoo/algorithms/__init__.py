"""IDBO, the paper's rivals, the local search and the rules by name, and the base for your own."""

from typing import TYPE_CHECKING

from tssp_pymoo.algorithms.registry import ALGORITHMS, get_algorithm
from tssp_pymoo.model.values.lazy import on_first_use

if TYPE_CHECKING:
    from tssp_pymoo.algorithms.base import ArrayAlgorithm
    from tssp_pymoo.algorithms.diagnostics import Diagnostics
    from tssp_pymoo.algorithms.moidbo import MOIDBO
    from tssp_pymoo.algorithms.rivals.eho import EHO
    from tssp_pymoo.algorithms.rivals.gwo import GWO
    from tssp_pymoo.algorithms.rivals.woa import WOA
    from tssp_pymoo.algorithms.rivals.wso import WSO

__all__ = [
    "ALGORITHMS",
    "EHO",
    "GWO",
    "MOIDBO",
    "WOA",
    "WSO",
    "ArrayAlgorithm",
    "Diagnostics",
    "get_algorithm",
]

# So that `tssp --help` can list the names without waiting for numba.
__getattr__ = on_first_use(
    __name__,
    {
        "ArrayAlgorithm": "base",
        "Diagnostics": "diagnostics",
        "EHO": "rivals.eho",
        "GWO": "rivals.gwo",
        "MOIDBO": "moidbo",
        "WOA": "rivals.woa",
        "WSO": "rivals.wso",
    },
)


def __dir__() -> list[str]:
    return __all__
