"""Which rows of a task table are still to do. The others are left out before they are judged."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

from tssp_pymoo.files.lists.vocabulary import STATUSES, code_of, is_placeholder, plain, status_named
from tssp_pymoo.files.reading import warn
from tssp_pymoo.files.sheets import Row, Sheet
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.values.text import plural

_NO = re.compile(r"0*|b?x00|f|false|n|no|否|未删除|正常")
_YES = re.compile(r"\d+|\d+t\d+z?|b?x01|t|true|y|yes|x|是|已删除|删除|deleted")
EMPTY = "empty"  # what stands for a blank cell, in `--only` and in messages
_FIELDS = ("status", "deleted")
_Test = Callable[[str], str | None]
"""A function from a cell to why its row is left out, if it is."""


@dataclass
class Dropped:
    reasons: Counter[str] = field(default_factory=Counter)
    over: list[Row] = field(default_factory=list)
    """The rows that a status or a flag has left out, so that no order need wait for them."""
    statuses: dict[int, str] = field(default_factory=dict)
    """By the number of any row that tells: "started", "done" or "cancelled"."""
    chosen_by: set[int] = field(default_factory=set)
    """The positions of the columns that `--only` names."""

    def summary(self, sheet: Sheet) -> str:
        count, why = self.reasons.total(), (f"{n:,} {why}" for why, n in self.reasons.items())
        return f"Left out {count:,} {plural(sheet.unit, count)}: {', '.join(why)}."


def selected(
    sheet: Sheet,
    header: Row,
    rows: Sequence[Row],
    found: Mapping[str, list[int]],
    only: Any,
    hidden_rows: str | None,
) -> tuple[list[Row], Dropped]:
    """The rows to plan, and those left out.

    `found` has the positions that could be each field, and none for one that is ignored.
    """
    names, wanted = header.cells, dict(_wanted(sheet, header, found, only or {}))
    statuses, flags = ([at for at in found.get(f, []) if at not in wanted] for f in _FIELDS)
    tests = [(at, _among(names[at], values)) for at, values in wanted.items()]
    tests += [(at, _still_open) for at in statuses] + [(at, _unflagged(names[at])) for at in flags]
    ending = {at for name in _FIELDS for at in found.get(name, [])}
    kept, dropped = [], Dropped()
    for row in rows:
        told = [_status(row.cell(at)) for at in found.get("status", [])]
        told += ["cancelled" for at, test in tests if at in flags and test(row.cell(at))]
        for status in (status for status in told if status and status != "open"):
            dropped.statuses[row.number] = status
        if reasons := [(at, why) for at, test in tests if (why := test(row.cell(at)))]:
            dropped.reasons[reasons[0][1]] += 1
            dropped.over += [row] * any(at in ending for at, _ in reasons)
        elif row.hidden and hidden_rows == "skip":
            dropped.reasons["hidden"] += 1
        else:
            kept.append(row)
    if rows and not kept:
        seen = "".join(f" {names[at]!r} has {tally_of(rows, at)}." for at in wanted)
        for at in statuses[:1] if dropped.reasons.keys() & STATUSES else ():
            seen += f" To use them all the same, give --only {names[at]}={rows[0].cell(at)}."
        warn(f"{sheet.source} has nothing left to plan. {dropped.summary(sheet)}{seen}")
    dropped.chosen_by.update(wanted)
    if not wanted.keys() & set(found.get("status", [])):
        for at in statuses:
            _refuse_unknown_codes(sheet, names[at], kept, at, dropped.reasons.keys() & STATUSES)
    for at in flags:
        if any(not _is_flag(row.cell(at)) for row in kept):
            raise InputError(unknown_codes(sheet, names[at], tally_of(kept, at), "deleted"))
    return kept, dropped


def _wanted(
    sheet: Sheet, header: Row, found: Mapping[str, list[int]], only: Any
) -> Iterator[tuple[int, list[str]]]:
    """The position of each header in `only`, with the values to keep."""
    if not isinstance(only, Mapping):
        raise InputError(
            f'only must map headers to values, as in {{"state": [1, 10]}}, not {only!r}'
        )
    for name, given in only.items():
        is_several = isinstance(given, Collection) and not isinstance(given, str)
        if is_several:
            values = list(map(str, given))
        else:
            values = str(given).split(",") if given != "" else []
        exact = [at for at, cell in enumerate(header.cells) if cell == name]
        loose = [
            at for at, cell in enumerate(header.cells) if plain(cell) == plain(str(name)) != ""
        ]
        if not values:  # a flag has lifted the rack's
            continue
        if len(positions := exact or loose or found.get(name, [])) != 1:
            known = ", ".join(repr(cell[:40]) for cell in header.cells[:40] if cell)
            raise InputError(
                f"{sheet.source}: {'several headers are' if positions else 'no header is'} "
                f"{name!r}, as --only says. The headers found are {known}. If the rack file says "
                f"it, --only {name}= lifts that."
            )
        yield positions[0], [value.strip() for value in values]


def _among(header: str, values: Sequence[str]) -> _Test:
    codes, why = set(map(code_of, values)), f"whose {header} is not {' or '.join(values)}"

    def is_kept(cell: str) -> bool:
        return code_of(cell) in codes or (EMPTY in codes and (not cell or is_placeholder(cell)))

    return cache(lambda cell: None if is_kept(cell) else why)


_status = lru_cache(1024)(status_named)


def _still_open(cell: str) -> str | None:
    return status if (status := _status(cell)) not in ("open", "started") else None


def _unflagged(header: str) -> _Test:
    def test(cell: str) -> str | None:
        is_set = not _NO.fullmatch(word := plain(cell)) and _YES.fullmatch(word)
        return f"flagged as {header}" if is_set else None

    return cache(test)


def _is_flag(cell: str) -> bool:
    return is_placeholder(cell) or bool(_NO.fullmatch(plain(cell)))


def _refuse_unknown_codes(
    sheet: Sheet, header: str, rows: Sequence[Row], position: int, seen: Collection[str]
) -> None:
    """Refuse status codes that are not known.

    One code on every row tells none apart, as in a list of just the open tasks.
    """
    cells = {code_of(cell): status_named(cell) for cell in {row.cell(position) for row in rows}}
    if any(code and not status for code, status in cells.items()) and len(cells) + len(seen) > 1:
        raise InputError(unknown_codes(sheet, header, tally_of(rows, position), "status"))


def unknown_codes(sheet: Sheet, header: str, tally: str, field: str) -> str:
    codes = EMPTY if f"{EMPTY} (" in tally else "CODE,CODE"
    return (
        f"{sheet.source}: it is not known which codes of {header!r} mean that a task is over: "
        f'{tally}. Keep the open ones with --only "{header}={codes}", or all with --field {field}='
    )


def tally_of(rows: Sequence[Row], position: int) -> str:
    """A column's commonest values with their counts, for a message."""
    counts = Counter(row.cell(position)[:40] or EMPTY for row in rows)
    common = (f"{code} ({count:,}×)" for code, count in counts.most_common(12))
    return ", ".join([*common, "..."] if len(counts) > 12 else common)
