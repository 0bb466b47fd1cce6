"""A zipped workbook's parts, and how they refer to each other."""

import posixpath
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from tssp_pymoo.model.errors import InputError

_LARGEST_PART = 1_000_000_000


def local(name: str) -> str:
    """A tag or an attribute without its namespace, which differs between writers."""
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {local(name): value for name, value in element.items()}


class Package:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._parts = {
            part.filename.replace("\\", "/").lower(): part for part in archive.infolist()
        }

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._parts

    def open(self, name: str) -> IO[bytes]:
        if name not in self:
            raise LookupError(f"it has no part {name}")
        part = self._parts[name.lower()]
        if part.flag_bits & 1:
            raise locked()
        if part.file_size > _LARGEST_PART:
            raise InputError(f"its part {name} unpacks to over 1 GB. Save the list on its own")
        return self._archive.open(part)

    def elements(self, name: str, *tags: str) -> Iterator[tuple[str, Element]]:
        """Each element of these tags. It is emptied when the next is asked for."""
        for _, element in iterparse(self.open(name)):
            if (tag := local(element.tag)) in tags:
                yield tag, element
                element.clear()

    def relations(self, name: str) -> dict[str, tuple[str, str]]:
        """By id: the kind and the name of each part that this one refers to."""
        folder, file = posixpath.split(name)
        path, found = posixpath.join(folder, "_rels", f"{file}.rels"), {}
        for _, relation in self.elements(path, "Relationship") if path in self else ():
            target = posixpath.normpath(posixpath.join("/", folder, relation.get("Target", "")))
            found[relation.get("Id", "")] = posixpath.basename(relation.get("Type", "")), target[1:]
        return found

    @cached_property
    def workbook(self) -> str:
        usual = "xl/workbook.bin" if "xl/workbook.bin" in self else "xl/workbook.xml"
        return (
            usual
            if usual in self
            else dict(self.relations("").values()).get("officeDocument", usual)
        )

    def beside_workbook(self, kind: str) -> str | None:
        """The workbook's `styles` or `sharedStrings`, if it has those."""
        usual = f"xl/{kind}{posixpath.splitext(self.workbook)[1]}"
        name = dict(self.relations(self.workbook).values()).get(kind, usual)
        return name if name in self else None


class Strings:
    """The shared strings, read no further than needed, since most may be another sheet's."""

    def __init__(self, source: Iterator[str]) -> None:
        self._source, self._known = source, list[str]()

    def __getitem__(self, index: int) -> str:
        while len(self._known) <= index and (text := next(self._source, None)) is not None:
            self._known.append(text)
        return self._known[index]


def locked() -> InputError:
    """The error for a workbook that has a password."""
    return InputError("the workbook has a password. Open it, and save a copy without one")
