"""A study written in TOML."""

import importlib.util
import sys
from pathlib import Path
from typing import Any

from tssp_pymoo import operators
from tssp_pymoo.algorithms.driver import Budget
from tssp_pymoo.files.reading import Reading
from tssp_pymoo.files.settings import entry, read_toml, refuse_newer, refuse_unknown_keys
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, one_of, within
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.variants import COMPONENTS, Variant, grid

FORMAT = 1
_SETTINGS = ("runs", "alpha", "beta", "gamma", "delta", "gathering")
_KEYS = ("format", "name", "instances", "rack", "reading", "budget", "variants", *_SETTINGS)


def load_study(path: FilePath) -> Study:
    """Paths in the file are relative to it. Code that it names is run."""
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
        names = map(str, entry(table, "instances", list))
        instances = [home / name if Path(name).suffix else name for name in names]
        variants = []
        for number, item in enumerate(entry(table, "variants", list), 1):
            with within(f"variant {number}"):
                variants += _variants(item if isinstance(item, dict) else {"algorithm": item}, home)
        return Study(str(table.get("name", Path(path).stem)), instances, variants, **settings)


def _variants(item: dict[str, Any], home: Path) -> list[Variant]:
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
        default, *choices = point.name.split(" ")
        name = " ".join([str(item.get("name", default)), *choices])
        encoding = point.encoding if "encoding" in axes else item.get("encoding", "double")
        variants.append(Variant(name, algorithm, {**fixed, **point.options}, encoding=encoding))
        variants[-1].build()
    return variants


def _value(key: str, value: Any, home: Path) -> Any:
    """A component is true, false, a built-in operator's name, or `file.py:name`."""
    if key not in COMPONENTS or not isinstance(value, str):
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
