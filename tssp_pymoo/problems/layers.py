"""Which of a genome's values are continuous and which are bits, for any pymoo problem."""

import warnings
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

import numpy as np
from pymoo.core.problem import Problem

from tssp_pymoo.model.errors import InputError, InputWarning, whole


@dataclass(frozen=True)
class Layers:
    """How a genome divides into real values, or keys, and then bits.

    A problem declares them as its attribute `layers`, and its `_evaluate` then gets a vector of
    the keys and the bits. A bit lies in [0, 1] and means 1 from 0.5 up, so that any algorithm can
    run on it.

    Parameters
    ----------
    n_keys : int
        The number of keys.
    n_bits : int, default 0
        The number of bits.
    keys_are_sorted : bool, default False
        Whether only the order of the keys matters, as in the TSSP. Velocity revision acts only
        then.

    Raises
    ------
    InputError
        If a number is negative or not whole.
    """

    n_keys: int
    n_bits: int = 0
    _: KW_ONLY
    keys_are_sorted: bool = False

    def __post_init__(self) -> None:
        for name in ("n_keys", "n_bits"):
            vars(self)[name] = whole(name, getattr(self, name), least=0)

    @property
    def n_var(self) -> int:
        """The length of a genome."""
        return self.n_keys + self.n_bits


def declares_layers(problem: Problem) -> bool:
    return isinstance(getattr(problem, "layers", None), Layers)


def layers_of(problem: Problem) -> Layers:
    """The layers that a problem or one inside it declares. Otherwise all values are keys."""
    for part in filter(declares_layers, with_wrapped(problem)):
        if part.layers.n_var != problem.n_var:
            raise InputError(f"{problem.name()} has {problem.n_var} variables, but {part.layers}")
        bits = slice(part.layers.n_keys, None)
        if (problem.xl[bits] != 0).any() or (problem.xu[bits] != 1).any():
            raise InputError(
                f"bits lie in [0, 1], not from {problem.xl[bits]} to {problem.xu[bits]}"
            )
        return part.layers
    if (other := getattr(problem, "layers", None)) is not None:
        fault = f"{problem.name()}.layers is a {type(other).__name__}, and no Layers"
        warnings.warn(f"{fault}, so all variables count as real", InputWarning, stacklevel=1)
    return Layers(problem.n_var)


def with_wrapped(problem: Problem) -> Iterator[Problem]:
    """The problem, then those that it holds, at any depth, and that take the same genomes."""
    found = [problem]
    for part in found:
        yield part
        found += [
            held
            for held in vars(part).values()
            if isinstance(held, Problem)
            and np.array_equal(held.xl, problem.xl)
            and np.array_equal(held.xu, problem.xu)
            and not any(held is other for other in found)
        ]
