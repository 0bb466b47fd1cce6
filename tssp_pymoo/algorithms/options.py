"""Checks of an algorithm's options, and of what its operators return."""

import inspect
import math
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
    is_bits = getattr(result, "dtype", None) == np.bool_
    array = np.asarray(result, bool if is_bits else float)
    if array.shape != shape:
        raise InputError(f"{name} must return shape {shape}, not {array.shape}")
    if not is_bits and math.isnan(np.minimum.reduce(array, axis=None, initial=0)):
        raise InputError(f"{name} returned NaN")
    return array
