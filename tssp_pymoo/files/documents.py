"""What our TOML and JSON files have in common: known keys, a format's version, and a layout."""

import json
import os
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

from tssp_pymoo.files.text import MOST_BYTES, decode, read_bytes
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.rack import SIDES
from tssp_pymoo.model.values.checks import number, whole

_KINDS: dict[type, str] = {dict: "a table", list: "a list", str: "text", bool: "true or false"}
_LARGEST_TOML = 5_000_000  # bytes, which take seconds to parse


def read_toml(path: FilePath) -> dict[str, Any]:
    text = decode(read_bytes(path, _LARGEST_TOML), str(path))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        shown = text.split("\n")[int(line[1]) - 1 if line else -1].strip()[:80]
        raise InputError(f"{path} is not valid TOML: {error}: {shown!r}") from None


def entry(table: Any, key: str, kind: type = object) -> Any:
    """The value at a key, which must be there and of this kind."""
    if not isinstance(table, dict):
        raise InputError(f"expected a table with {key!r}, not {table!r:.60}")
    if key not in table:
        raise InputError(f"the key {key!r} is missing")
    if not isinstance(table[key], kind):
        raise InputError(f"{key} must be {_KINDS[kind]}, not {table[key]!r:.60}")
    return table[key]


def refuse_unknown_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key, value in table.items():
        if key not in known:
            close = get_close_matches(key.lower(), known, 1)
            hint = f"Did you mean {close[0]}?" if close else f"The keys are {', '.join(known)}."
            raise InputError(f"unknown key {key!r} (set to {value!r}). {hint}")


def refuse_newer(version: Any, newest: int) -> None:
    if whole("format", version, least=1) > newest:
        raise InputError(
            f"format {version} is newer than this release reads ({newest}). Upgrade tssp-pymoo."
        )


_Item = TypeVar("_Item")


def read_json(path: FilePath, kind: str, *, any_size: bool = False) -> Any:
    size = os.path.getsize(path) if any_size and os.path.isfile(path) else 0
    text = decode(read_bytes(path, max(size, MOST_BYTES)), str(path))
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not {kind}, or a damaged one: {error}") from None


def layout(value: Any, indent: str = "") -> str:
    """JSON with a line for each trip and each order."""
    inner = indent + "  "
    if isinstance(value, dict) and (not indent or tuple(value) == SIDES):
        lines = [f'{inner}"{key}": {layout(item, inner)}' for key, item in value.items()]
        table = "{\n" + ",\n".join(lines) + f"\n{indent}}}"
        return table if indent else table + "\n"
    if isinstance(value, list) and value:
        lines = [inner + json.dumps(item, ensure_ascii=False) for item in value]
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False)


def without_none(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}


def number_at(table: Any, key: str) -> float:
    return number(key, entry(table, key))


def each(table: Any, key: str, read: Callable[[Any], _Item]) -> tuple[_Item, ...]:
    """The items of the list at this key, each read by `read`. An error names its index."""
    items = []
    for index, item in enumerate(entry(table, key, list)):
        with within(f"{key}[{index}]"):
            items.append(read(item))
    return tuple(items)
