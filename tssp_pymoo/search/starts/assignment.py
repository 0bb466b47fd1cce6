"""SciPy's solver of the assignment problem, without the rest of `scipy.optimize`.

That package takes a fifth of a small solve to import, and this function needs none of it.
"""

from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

import scipy


def _module() -> ModuleType:
    spec = PathFinder.find_spec("_lsap", [str(Path(scipy.__file__).with_name("optimize"))])
    if spec is None or spec.loader is None:  # a later SciPy may keep it elsewhere
        return import_module("scipy.optimize")
    spec.loader.exec_module(module := module_from_spec(spec))
    return module


linear_sum_assignment = _module().linear_sum_assignment
