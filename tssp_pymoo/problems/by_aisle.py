"""A TSSP or a wave, aisle by aisle, so that one operator serves both."""

from collections.abc import Callable, Mapping

import numpy as np
from pymoo.core.problem import Problem

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.problems.layers import with_wrapped
from tssp_pymoo.problems.tssp import TSSP, is_plain, require_tssp
from tssp_pymoo.problems.wave import WaveProblem

Genes = np.ndarray | slice
"""Where one aisle's genome lies within that of its problem."""


def wave_in(problem: Problem) -> WaveProblem | None:
    """The problem, or the wave that it wraps."""
    return next((part for part in with_wrapped(problem) if isinstance(part, WaveProblem)), None)


def plain_wave_for(name: str, problem: Problem) -> WaveProblem | None:
    """The problem if it is a wave. Compiled code can search none that is wrapped or changed."""
    if (wave := wave_in(problem)) is None:
        return None
    if type(problem) is not WaveProblem or wave.objective_names != ["total"]:
        raise InputError(f"on a wave, {name} knows only the built-in total")
    if not all(map(is_plain, wave.aisles)):
        raise InputError(f"on a wave, {name} needs a built-in encoding that has no times")
    return wave


def aisles_of(problem: Problem, name: str) -> Mapping[TSSP, Genes]:
    """Each aisle of a TSSP or a wave, with its genes. `name` is that of what needs them."""
    if wave := wave_in(problem):
        return dict(zip(wave.aisles, wave.genes, strict=True))
    return {require_tssp(name, problem): slice(None)}


def genome_by(problem: Problem, name: str, make: Callable[[TSSP], np.ndarray]) -> np.ndarray:
    """A genome of a TSSP or a wave, of which `make` gives each aisle's part."""
    wave = wave_in(problem)
    return wave.joined(map(make, wave.aisles)) if wave else make(require_tssp(name, problem))
