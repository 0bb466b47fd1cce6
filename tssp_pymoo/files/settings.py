"""What our keyed files have in common: TOML, known keys and a format version."""

import re
import tomllib
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Any

from tssp_pymoo.files.text import decode, read_bytes
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, whole

_KINDS: dict[type, str] = {dict: "a table", list: "a list", str: "text", bool: "true or false"}


def read_toml(path: FilePath) -> dict[str, Any]:
    text = decode(read_bytes(path), str(path))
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
