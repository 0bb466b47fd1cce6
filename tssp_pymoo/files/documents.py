"""What our JSON files have in common."""

import json
import os
from collections.abc import Callable
from typing import Any, TypeVar

from tssp_pymoo.files.settings import entry
from tssp_pymoo.files.text import MOST_BYTES, decode, read_bytes
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.errors import InputError, number, within
from tssp_pymoo.model.rack import SIDES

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
