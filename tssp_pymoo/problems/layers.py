"""Any pymoo problem as flat vectors of keys and bits."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import starmap
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real

from tssp_pymoo.model.errors import InputError, InputWarning
from tssp_pymoo.model.values.checks import whole

# Which of a genome's values are continuous and which are bits, for any pymoo problem.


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


# Problems in pymoo's variables, as flat vectors of keys and bits.

_INSIDE = 1e-9  # so that a key at its upper limit does not stand for one value more


class Flattened(Problem):
    """A problem of named or boolean variables, as one of vectors of floats. Keys come first.

    An `Integer` is a key that is rounded, and a `Choice` one that is the number of its option.
    """

    def __init__(self, original: Problem) -> None:
        self.original = original
        given = getattr(original, "vars", None) or {}
        keys = {name: own for name, own in given.items() if not isinstance(own, Binary)}
        self.variables = keys | given
        self.layers = Layers(len(keys), original.n_var - len(keys))
        limits = [*starmap(_limits_of, keys.items()), *[(0, 1)] * self.layers.n_bits]
        lower, upper = np.array(limits, float).T
        super().__init__(
            original.n_var,
            original.n_obj,
            original.n_ieq_constr,
            original.n_eq_constr,
            lower.copy(),
            upper.copy(),
        )

    def restored(self, genomes: np.ndarray) -> np.ndarray:
        """The genomes as the original problem takes them."""
        if not self.variables:
            return genomes >= 0.5
        rows = genomes.clip(self.xl, self.xu).tolist()
        return np.array([named(self.variables, genome) for genome in rows])

    def do(self, X: np.ndarray, *args: Any, **kwargs: Any) -> dict[str, Any]:
        return self.original.do(self.restored(X), *args, **kwargs)


def _limits_of(name: str, variable: Any) -> tuple[Any, Any]:
    """Those of its key. Each whole number has an equally wide stretch."""
    if isinstance(variable, Choice) and variable.options is not None and len(variable.options):
        return -0.5, len(variable.options) - 0.5 - _INSIDE
    if isinstance(variable, Integer) and None not in variable.bounds:
        return variable.bounds[0] - 0.5, np.nextafter(variable.bounds[1] + 0.5 - _INSIDE, -np.inf)
    if isinstance(variable, Real | Integer):
        return variable.bounds
    raise InputError(f"variable {name} must be Real, Integer, Binary or a Choice with options")


def genomes_from(flat: Problem, solutions: Any) -> np.ndarray:
    """A row for each solution of a problem, from its `flat_view`."""
    if not (len(solutions) and isinstance(solutions[0], Mapping)):
        return flattened(solutions, [])
    variables = getattr(flat, "variables", None) or getattr(flat, "vars", {})
    if choices := {name: own for name, own in variables.items() if isinstance(own, Choice)}:
        solutions = [
            {**x, **{n: _position(n, own, x[n]) for n, own in choices.items() if n in x}}
            for x in solutions
        ]
    return flattened(solutions, list(variables))


def _position(name: str, variable: Choice, value: Any) -> int:
    for position, option in enumerate(variable.options):
        if option is value or np.array_equal(option, value):
            return position
    raise InputError(f"{value!r} is none of the options of {name}")


def flat_view(problem: Problem) -> Problem:
    """The problem over vectors of floats: itself, if it takes those."""
    named = not declares_layers(problem) and getattr(problem, "vars", None)
    boolean = np.issubdtype(problem.vtype or float, np.bool_)
    return Flattened(problem) if named or boolean else problem


def flattened(solutions: Any, names: Sequence[str]) -> np.ndarray:
    """A row for each solution, which is a vector or a dict of these variables."""
    if isinstance(solutions, np.ndarray) and solutions.dtype != object:
        return solutions.astype(float, copy=False)
    try:
        rows = [[x[name] for name in names] if isinstance(x, Mapping) else x for x in solutions]
        return np.array(rows, float)
    except KeyError as error:
        raise InputError(f"a solution lacks the variable {error}") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"solutions must be vectors of numbers of one length: {error}") from None


def checked_genomes(genomes: np.ndarray, n_var: int) -> np.ndarray:
    """The rows, if each is a genome of so many values."""
    if genomes.shape[1:] != (n_var,):
        raise InputError(f"a genome has {n_var} values, not shape {genomes.shape[1:]}")
    if np.isnan(genomes).any():
        raise InputError(f"gene {np.argwhere(np.isnan(genomes))[0, 1]} of a genome is NaN")
    return genomes


def named(variables: Mapping[str, Any], genome: Any) -> dict[str, Any]:
    """A genome as pymoo's mixed-variable algorithms hold it."""
    genes = zip(variables.items(), genome, strict=True)
    return {name: _value_of(variable, gene) for (name, variable), gene in genes}


def _value_of(variable: Any, gene: float) -> Any:
    if isinstance(variable, Choice):
        return variable.options[math.floor(gene + 0.5)]
    if isinstance(variable, Integer):
        return math.floor(gene + 0.5)
    return gene >= 0.5 if isinstance(variable, Binary) else gene
