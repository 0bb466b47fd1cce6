"""Location codes such as `A-12-03`. Systems disagree on the parts' order, so it is stated."""

import re
import unicodedata
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from tssp_pymoo.model.errors import InputError

_NUMBERS = ("column", "layer")
_OPTIONAL = ("aisle", "row", "depth")
_SKIPS = ("skip", "_", "")


class Location(NamedTuple):
    aisle: str | None
    column: int
    layer: int
    row: str | None = None
    skipped: tuple[str, ...] = ()
    """The code's {skip} parts. They may tell two slots apart, as the side of the aisle does."""
    depth: int = 1


class LocationFormat:
    """A pattern with `{column}`, `{layer}`, `{aisle}`, `{row}`, `{depth}` and `{skip}`.

    `{column:2}` has a width. The `lettered` ones of column and layer are A, B, C and so on.
    """

    def __init__(self, pattern: str, lettered: tuple[str, ...] = ()) -> None:
        self.pattern, self.lettered = pattern, lettered
        pieces = re.split(r"\{(\w*)(?::0?([1-9])d?)?\}", _normal(pattern))
        literals, self._names, widths = pieces[::3], pieces[1::3], pieces[2::3]
        for name in self._names:
            if name not in (*_NUMBERS, *_OPTIONAL, *_SKIPS):
                raise self._wrong(
                    f"has {{{name}}}. The parts are aisle, row, column, layer, depth and skip"
                )
        counts = [self._names.count(name) for name in (*_NUMBERS, *_OPTIONAL)]
        if counts[:2] != [1, 1] or max(counts) > 1:
            raise self._wrong(
                "must have {column} and {layer} once each, and {aisle} and {row} at most once, "
                "like {depth}"
            )
        expression, open_ended = re.escape(literals[0]), None
        for index, (name, width) in enumerate(zip(self._names, widths, strict=True)):
            if literals[index]:
                open_ended = None
            # No part takes in punctuation, so a code with one part more does not fit.
            kind = (
                "[a-z]"
                if name in lettered
                else r"\d"
                if name in (*_NUMBERS, "depth")
                else r"[^\W_]"
            )
            if width is None and open_ended is not None:
                raise self._wrong(
                    f"does not say where {{{name}}} begins. Give widths: {{column:2}}"
                )
            if width is None and self._letters_then_number(index, literals, widths):
                kind = r"[^\W\d_]"
            elif width is None:
                open_ended = name
            size = width or ("1,3" if name in lettered else "1,20")
            expression += f"({kind}{{{size}}}){re.escape(literals[index + 1])}"
        self._expression = re.compile(expression, re.IGNORECASE)

    def fitted(self, codes: Sequence[str]) -> "LocationFormat":
        """This format, unless none of the codes fits it and some do with letters for numbers."""
        others = (
            LocationFormat(self.pattern, parts) for parts in (("column",), ("layer",), _NUMBERS)
        )
        return next((f for f in (self, *others) if any(map(f.read, codes))), self)

    def read(self, code: str) -> Location | None:
        if not (match := self._expression.fullmatch(_normal(code))):
            return None
        parts = list(zip(self._names, match.groups(), strict=True))
        named, skipped = dict(parts), tuple(part for name, part in parts if name in _SKIPS)
        column, layer = ((counted if n in self.lettered else int)(named[n]) for n in _NUMBERS)
        depth = int(named.get("depth", 1))
        return Location(named.get("aisle"), column, layer, named.get("row"), skipped, depth)

    def has_a_part_too_many(self, code: str) -> bool:
        """Whether a code is a slot's with one more number after it."""
        found = re.fullmatch(r"(.+)[\W_]\d+", _normal(code))
        return bool(found and self.read(found[1]) and not self.read(code))

    def _letters_then_number(self, index: int, literals: list[str], widths: list[str]) -> bool:
        """Whether this part ends where a number begins, as `A` does in `A12`."""
        name, following = self._names[index], self._names[index + 1 : index + 2]
        touches_number = bool(following) and following[0] in _NUMBERS and not literals[index + 1]
        return name not in _NUMBERS and touches_number and widths[index + 1] is None

    def _wrong(self, fault: str) -> InputError:
        return InputError(f"--location-format {self.pattern!r} {fault}")


def counted(letters: str) -> int:
    """The number of these letters, as a spreadsheet counts its columns."""
    return reduce(lambda total, letter: 26 * total + ord(letter) - 64, letters.upper(), 0)


def _normal(text: str) -> str:
    """The text with full-width signs as plain ones, and every dash as a hyphen."""
    return re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", text)).strip()
