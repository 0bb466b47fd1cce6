"""Checks of an algorithm's options, and of what its operators return."""

import inspect
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from tssp_pymoo.model.errors import InputError

_PYMOO_OPTIONS = set(inspect.signature(Algorithm.__init__).parameters) - {"self", "kwargs"}


def refuse_unknown(name: str, options: dict[str, Any], *also_known: str) -> None:
    """Refuse options that are neither pymoo's nor `also_known`. pymoo would swallow them."""
    if unknown := sorted(set(options) - _PYMOO_OPTIONS - set(also_known)):
        raise TypeError(f"{name} has no option {', '.join(map(repr, unknown))}")


def returned(name: str, result: Any, shape: tuple[int, ...]) -> np.ndarray:
    """What an operator gave, if it can be used."""
    array = np.asarray(result, float)
    if array.shape != shape:
        raise InputError(f"{name} must return shape {shape}, not {array.shape}")
    if np.isnan(array).any():
        raise InputError(f"{name} returned NaN")
    return array
