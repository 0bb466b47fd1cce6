"""A study written in TOML."""

import importlib.util
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pymoo.core.problem import Problem

from tssp_pymoo import operators
from tssp_pymoo.algorithms.driver import Budget
from tssp_pymoo.algorithms.idbo import COMPONENTS
from tssp_pymoo.files.documents import entry, read_toml, refuse_newer, refuse_unknown_keys
from tssp_pymoo.files.reading import Reading
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.objective import WEIGHTS
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.problems.tssp import TSSP
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.subjects import named_problem
from tssp_pymoo.studies.variants import Variant, grid, levels_in_words

FORMAT = 3
_SETTINGS: tuple[str, ...] = (
    "runs",
    "seeds",
    *WEIGHTS,
    "version",
    "optima",
    "reference_point",
    "live",
)
_SETTINGS += ("retime", "diagnostics")
_KEYS = (
    "format",
    "name",
    "instances",
    "rack",
    "reading",
    "budget",
    "variants",
    "problem",
    "delays",
    "scenarios",
    "risk",
    "tuning",
    *_SETTINGS,
)


def load_study(path: FilePath) -> Study:
    """Read a study from a TOML file.

    Code that the file names is run, so treat it as you would a script.

    Parameters
    ----------
    path : path
        The file. Paths in it are relative to it.

    Returns
    -------
    Study
        Named after the file, unless that has a `name`.

    Raises
    ------
    InputError
        If the file cannot be read, has an unknown key or a bad value, or names code or a list
        that cannot be loaded.
    """
    table, home = read_toml(path), Path(path).parent
    with within(path):
        refuse_newer(table.get("format", FORMAT), FORMAT)
        refuse_unknown_keys(table, _KEYS)
        settings = {key: table[key] for key in _SETTINGS if key in table}
        if "budget" in table:
            refuse_unknown_keys(entry(table, "budget", dict), Budget.__annotations__)
            settings["budget"] = Budget(**table["budget"])
        settings["rack"] = home / entry(table, "rack", str) if "rack" in table else None
        if "reading" in table:
            refuse_unknown_keys(entry(table, "reading", dict), Reading.__annotations__)
            settings["reading"] = table["reading"]
        if "problem" in table:
            settings["problem"] = _imported(entry(table, "problem", str), home)
        if uncertain := {
            key: table[key] for key in ("delays", "scenarios", "risk") if key in table
        }:
            if "live" in table:
                raise InputError(
                    "a live study has its jitter and stalls in `live`, and no `delays`"
                )
            settings["problem"] = partial(settings.get("problem", TSSP), **uncertain)
        if "tuning" in table:
            with within("tuning"):
                lists = entry(entry(table, "tuning", dict), "instances", list)
                own = [_instance(item, home) for item in lists]
            settings["tuning"] = table["tuning"] | {"instances": own}
        instances, variants = [], []
        for number, item in enumerate(entry(table, "instances", list), 1):
            with within(f"instance {number}"):
                instances.append(_instance(item, home))
        for number, item in enumerate(entry(table, "variants", list), 1):
            with within(f"variant {number}"):
                given = item if isinstance(item, dict) else {"algorithm": item}
                variants += _variants(given, home, "live" in table)
        return Study(str(table.get("name", Path(path).stem)), instances, variants, **settings)


def _instance(item: Any, home: Path) -> Any:
    """The instance that an entry gives: a list's name or path, or a table of a pymoo problem."""
    if not isinstance(item, dict):
        return home / str(item) if Path(str(item)).suffix else str(item)
    problem = _imported(written := entry(item, "problem", str), home)
    options = {key: value for key, value in item.items() if key not in ("name", "problem")}
    try:
        problem = problem if isinstance(problem, Problem) and not options else problem(**options)
    except Exception as error:
        raise InputError(f"cannot build {written}: {error!r}") from error
    if not isinstance(problem, Problem):
        raise InputError(f"{written} must give a pymoo problem, not {problem!r}")
    # pymoo keeps keywords that it does not know in `data`, and does nothing with them.
    refuse_unknown_keys(
        {k: v for k, v in options.items() if k in problem.data}, ["name", "problem"]
    )
    return named_problem(problem, entry(item, "name", str) if "name" in item else None)


def _variants(item: dict[str, Any], home: Path, is_live: bool) -> list[Variant]:
    written = entry(item, "algorithm", str)
    algorithm = _imported(written, home) if ":" in written else written
    axes = entry(item, "grid", dict) if "grid" in item else {}
    fixed = {
        key: _value(key, value, home)
        for key, value in item.items()
        if key not in ("algorithm", "name", "encoding", "grid")
    }
    values = {key: [_value(key, v, home) for v in entry(axes, key, list)] for key in axes}
    variants = []
    for point in grid(algorithm, **values):
        levels = levels_in_words(point.factors)
        name = f"{item['name']}{levels}" if "name" in item else point.name
        encoding = _value("encoding", item.get("encoding", point.encoding), home)
        encoding = point.encoding if "encoding" in axes else encoding
        options = {**fixed, **point.options}
        variants.append(replace(point, name=name, options=options, encoding=encoding))
        (variants[-1].policy if is_live else variants[-1].build)()
    return variants


def _value(key: str, value: Any, home: Path) -> Any:
    """An option's value. Text names a built-in operator, or code as in `file.py:name`."""
    if key == "encoding" and isinstance(value, str) and ":" in value:
        return _imported(value, home)
    if key not in (*COMPONENTS, "mutation", "crossover", "selection", "repair") or not isinstance(
        value, str
    ):
        return value
    if ":" in value:
        operator = _imported(value, home)
    else:
        one_of(key, value, operators.__all__)
        operator = getattr(operators, value)
    try:
        return operator() if isinstance(operator, type) else operator
    except TypeError as error:
        raise InputError(f"{key}: cannot build {value}: {error}") from None


def _imported(reference: str, home: Path) -> Any:
    source, _, name = reference.rpartition(":")
    try:
        if not source.endswith(".py"):
            return getattr(importlib.import_module(source), name)
        spec = importlib.util.spec_from_file_location(f"_study_{Path(source).stem}", home / source)
        assert spec and spec.loader
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        finally:
            # The code of a module that cannot be imported is sent whole to the workers.
            del sys.modules[spec.name]
        return getattr(module, name)
    except Exception as error:
        raise InputError(f"cannot load {reference}: {error!r}") from error
