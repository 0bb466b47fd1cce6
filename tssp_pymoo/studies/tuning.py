"""Tuning an algorithm with Optuna. Each trial is a variant of a study, so it is stored like one."""

import inspect
import re
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.parameters import flatten, get_params
from pymoo.core.variable import Binary, Choice, Integer, Real, get

from tssp_pymoo.algorithms.driver import Budget
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.live.settings import is_algorithm
from tssp_pymoo.model.errors import InputError, InputWarning, within
from tssp_pymoo.model.values.checks import number, whole
from tssp_pymoo.operators.pymoo_conventions import label_of
from tssp_pymoo.problems.scores import INFEASIBLE, violation_of
from tssp_pymoo.problems.tssp import TSSP
from tssp_pymoo.studies.analysis.results import Results
from tssp_pymoo.studies.reporting.output import write_tables
from tssp_pymoo.studies.running.fingerprint import fingerprint
from tssp_pymoo.studies.running.missing_runs import make_runs
from tssp_pymoo.studies.running.tasks import refuse_unbuildable
from tssp_pymoo.studies.running.workers import Workers, workers_for
from tssp_pymoo.studies.storage.folder import own
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.subjects import Factory
from tssp_pymoo.studies.variants import Variant

Space = Mapping[str, tuple[float, float] | list[Any]]
SEEDS = range(1000, 1003)  # far from those that a study has by default
_POP_SIZES = 10, 200
_WIDE = 10  # the ratio of a range's ends, from which on it is searched by logarithms
_REPEATS = 50  # draws of known settings in a row, after which the space is taken to be used up
_UNUSABLE = 1e6  # times the first trial's total


def tune(
    algorithm: Any,
    instances: Any,
    *,
    budget: Budget,
    trials: int = 30,
    folder: FilePath | None = None,
    space: Space | None = None,
    seeds: Iterable[int] = SEEDS,
    problem: Factory = TSSP,
    reference_point: Sequence[float] | Mapping[str, Sequence[float]] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Variant:
    """Find good settings for an algorithm, with Optuna's TPE sampler. It needs the extra `tune`.

    The first trial has the settings that the algorithm comes with. A trial's score is the mean of
    its totals, each as a share of the first trial's on that instance. The same call gives the same
    result.

    Parameters
    ----------
    algorithm : str, class, function, pymoo algorithm or Variant
        What to tune. A variant's own options stay as they are.
    instances : list or dict
        What to tune on, as in `Study`. Keep those of the final comparison out of it.
    budget : Budget
        What each run may spend. Evaluations are capped exactly.
    trials : int, default 30
        The number of settings to try. None is tried twice, so a small space may have fewer.
    folder : path, optional
        Where the runs and their tables are stored. The same call then continues after a kill, and
        one with more `trials` adds to them. By default nothing is kept.
    space : dict, optional
        By option: a tuple of its least and greatest value, or a list of its choices. By default
        `pop_size` from 10 to 200, and all that pymoo's `get_params` finds, within its bounds.
    seeds : list of int, default 1000 to 1002
        Each trial runs with these on every instance.
    problem : class or function, default TSSP
        As in `Study`.
    reference_point : list of float, or dict of those by instance, optional
        As in `Study`, for problems of several objectives.
    jobs, scheduler : optional
        As in `run_study`.

    Returns
    -------
    Variant
        The best trial, with its settings as `options`. Its name is the algorithm's and "tuned".

    Raises
    ------
    InputError
        If Optuna is missing, an option is not valid, there is nothing to tune, or a run fails.
    """
    if not isinstance(algorithm, Variant):
        algorithm = Variant(label_of(algorithm), algorithm)
    settings: dict[str, Any] = {"seeds": seeds, "budget": budget, "problem": problem}
    study = Study("tuning", instances, [algorithm], reference_point=reference_point, **settings)
    place = tempfile.TemporaryDirectory() if folder is None else nullcontext(str(folder))
    with workers_for(jobs, scheduler) as workers, place as path:
        best = _tuned(study, trials, space, Path(path), workers)
    return replace(best, name=f"{algorithm.name} tuned")


def with_tuned_variants(study: Study, folder: Path, workers: Workers) -> Study:
    """The study with each variant tuned as its `tuning` says, in a folder of its own."""
    settings, variants = dict(study.tuning or {}), []
    seeds, instances = settings.get("seeds", SEEDS), settings["instances"]
    if shared := [own.name for own in instances if own.name in {s.name for s in study.instances}]:
        fault = (
            f"the study tunes on {', '.join(shared)} and compares on that too, which flatters it"
        )
        warnings.warn(fault, InputWarning, stacklevel=1)
    for count, variant in enumerate(study.variants, 1):
        own_study = replace(
            study,
            instances=instances,
            variants=[variant],
            seeds=seeds,
            runs=len(seeds),
            tuning=None,
            optima=None,
            diagnostics=False,
        )
        is_a_rule = study.live is not None and not is_algorithm(variant.policy())
        if not is_a_rule and _space_of(variant):
            place = folder / f"{count}-{re.sub(r'[^A-Za-z0-9=.-]+', '_', variant.name)[:40]}"
            best = _tuned(own_study, settings.get("trials", 30), None, place, workers)
            variant = replace(best, name=variant.name, factors=variant.factors)
        variants.append(variant)
    return replace(study, variants=variants, tuning=None)


def _tuned(
    study: Study, trials: int, space: Space | None, folder: Path, workers: Workers
) -> Variant:
    """The best of the study's one variant and its changes.

    The sampler is seeded. So after a kill it asks for the same trials again, whose runs are stored.
    """
    if find_spec("optuna") is None:
        raise InputError(
            'tuning needs Optuna, which the extra `tune` brings: pip install ".[tune]"'
        )
    import optuna

    (base,), trials = study.variants, whole("trials", trials, least=1)
    refuse_unbuildable(study)
    space = _space_of(base) if space is None else space
    ranges = _distributions(space, base.name)
    if fixed := [name for name in space if name in _fixed_options(base)]:
        raise InputError(f"{base.name} has fixed {', '.join(fixed)}, so the space cannot vary that")
    verbosity, tried, scores = optuna.logging.get_verbosity(), list[Variant](), list[float]()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        guided, at_random = optuna.samplers.TPESampler(seed=0), optuna.samplers.RandomSampler(0)
        search = optuna.create_study(sampler=guided)
    finally:
        optuna.logging.set_verbosity(verbosity)
    known: dict[str, int] = {}  # by settings: their trial
    with own(folder):
        repeats = 0
        while len(tried) < trials and repeats < _REPEATS:
            trial = search.ask(ranges) if tried else None
            chosen = {k: _value(k, v, space) for k, v in trial.params.items()} if trial else {}
            variant = replace(base, name=f"trial {len(tried) + 1}", factors={})
            variant = replace(variant, options={**base.options, **chosen})
            # As it is built, so that a draw of the algorithm's own settings is known too.
            position = known.setdefault(fingerprint(variant.build()).digest, len(tried))
            repeats = repeats + 1 if position < len(tried) else 0
            if not repeats:
                tried.append(variant)
                results = make_runs(replace(study, variants=tried), folder, workers)
                if results.failures:
                    fault = results.failures[0]
                    raise InputError(f"a run with the options {variant.options} failed: {fault}")
                # All anew, since a study that scales its objectives does so by all runs.
                scores = [_score(results, one.name) for one in tried]
            if trial:
                search.tell(trial, scores[position])
            # After a repeat, TPE would go on asking for its favourite.
            search.sampler = at_random if repeats else guided
        write_tables(results, folder)
    if trials > 1 and len(set(scores)) == 1:
        fault = f"all trials of {base.name} had one score, so {', '.join(space)} may have no effect"
        warnings.warn(fault, InputWarning, stacklevel=1)
    return tried[int(np.argmin(scores))]


def _score(results: Results, variant: str) -> float:
    shares = []
    for instance in results.instances:
        first = np.abs(results.known(instance, next(iter(results.variants))))
        scale = float(first.mean()) if first.any() else 1.0
        for score in results.scores(instance)[variant].values():
            shares.append(score / scale if score < INFEASIBLE else _UNUSABLE + violation_of(score))
    return float(np.mean(shares))


def _space_of(variant: Variant) -> dict[str, Any]:
    """What can be tuned: pymoo's parameters, and the size of the population."""
    space: dict[str, Any] = {}
    own, built = variant.algorithm, variant.build()
    takes = inspect.signature(own).parameters if callable(own) else ()
    if (isinstance(own, str) or "pop_size" in takes) and (
        get(getattr(built, "pop_size", 2)) or 2
    ) > 1:
        space["pop_size"] = _POP_SIZES
    for path, parameter in flatten(get_params(built)).items():
        name = path if "." in path or isinstance(own, str) or path in takes else f".{path}"
        if isinstance(parameter, Real | Integer) and None not in parameter.bounds:
            space[name] = tuple(
                map(float if isinstance(parameter, Real) else int, parameter.bounds)
            )
        elif isinstance(parameter, Binary | Choice):
            space[name] = list(getattr(parameter, "options", [False, True]))
    return {name: values for name, values in space.items() if name not in _fixed_options(variant)}


def _fixed_options(variant: Variant) -> set[str]:
    own = variant.algorithm
    return {*variant.options, *(own.keywords if isinstance(own, partial) else ())}


def _distributions(space: Any, name: str) -> dict[str, Any]:
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    if not isinstance(space, Mapping) or not space:
        raise InputError(f'{name} has nothing to tune. Give a space, as in {{"s": (0.5, 2.0)}}')
    found: dict[str, Any] = {}
    for option, values in space.items():
        if isinstance(values, list) and values:  # by position, since Optuna takes only plain values
            found[option] = CategoricalDistribution(list(map(str, range(len(values)))))
        elif isinstance(values, tuple) and len(values) == 2:
            with within(f"the space of {option}"):
                low = number("its least", values[0])
                high = number("its greatest", values[1], least=low)
            kind = (
                IntDistribution
                if all(isinstance(v, Integral) for v in values)
                else FloatDistribution
            )
            found[option] = kind(*np.array(values).tolist(), log=0 < _WIDE * low <= high)
        else:
            raise InputError(
                f"the space of {option} must be a tuple of two limits or a list, not {values!r}"
            )
    return found


def _value(option: str, drawn: Any, space: Space) -> Any:
    """The option's value for what Optuna drew. A number gets three digits, as a paper states it."""
    if isinstance(drawn, str):
        return space[option][int(drawn)]
    low, high = space[option]
    return drawn if isinstance(drawn, int) else min(max(float(f"{drawn:.3g}"), low), high)
