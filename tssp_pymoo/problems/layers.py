"""Any pymoo problem as flat vectors of keys and bits."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Real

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


# Problems in pymoo's `Real` and `Binary` variables, as flat vectors of keys and bits.


class Flattened(Problem):
    """A problem of named or boolean variables, as one of vectors of floats. Keys come first."""

    def __init__(self, original: Problem) -> None:
        self.original = original
        variables = getattr(original, "vars", None) or {}
        for name, variable in variables.items():
            if not isinstance(variable, Real | Binary):
                kind = type(variable).__name__
                raise InputError(f"variable {name} must be Real or Binary, not {kind}")
        reals = {name: v.bounds for name, v in variables.items() if isinstance(v, Real)}
        self.names = [*reals, *(name for name in variables if name not in reals)]
        self.layers = Layers(len(reals), original.n_var - len(reals))
        lower, upper = np.array([*reals.values(), *[(0, 1)] * self.layers.n_bits], float).T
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
        keys, bits = genomes[:, : self.layers.n_keys], genomes[:, self.layers.n_keys :] >= 0.5
        if not self.names:
            return bits
        rows = zip(keys.tolist(), bits.tolist(), strict=True)
        return np.array([dict(zip(self.names, a + b, strict=True)) for a, b in rows])

    def do(self, X: np.ndarray, *args: Any, **kwargs: Any) -> dict[str, Any]:
        return self.original.do(self.restored(X), *args, **kwargs)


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


def named(variables: Mapping[str, Any], genome: np.ndarray) -> dict[str, Any]:
    """A genome as pymoo's mixed-variable algorithms hold it."""
    genes = zip(variables.items(), genome, strict=True)
    return {name: gene >= 0.5 if isinstance(kind, Binary) else gene for (name, kind), gene in genes}
