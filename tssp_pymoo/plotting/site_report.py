"""The reports of a wave: its own page, and what each aisle's page shows of it."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from tssp_pymoo.files.outputs import paths_by_aisle
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.model.reporting.overview import (
    AISLE_COLUMNS,
    aisle_rows,
    overview,
    partial_in_words,
    total_before_in_words,
)
from tssp_pymoo.model.reporting.summary import (
    LATE_COLUMNS,
    late_rows,
    printable,
    time_in_words,
    title_of_wave,
)
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.wave import Wave
from tssp_pymoo.plotting.charts import pallets_figure
from tssp_pymoo.plotting.pages import page, pallet_rows, picture_of, terms_of
from tssp_pymoo.plotting.report import html_report


class SiteReport:
    """All pages take their figures from here, so that none contradicts another."""

    def __init__(self, wave: Wave, path: FilePath) -> None:
        """`path` is that of the wave's page. The aisles' lie beside it."""
        self._wave, self._overview = wave, overview(wave)
        names, rows = [aisle.aisle for aisle in wave.aisles], aisle_rows(wave.schedules)
        self._rows = dict(zip(names, rows, strict=True))
        self._links = dict(zip(names, map(_link, paths_by_aisle(path, names)), strict=True))
        self._homes = {name: list[str]() for name in wave.pallets}
        for aisle in wave.aisles:
            for name in aisle.pallets:
                self._homes[name].append(str(aisle.aisle))
        self._shared: dict[str, Any] = {
            "terms": terms_of(wave, self._overview),
            "terms_of": "The wave's total",
            "partial": partial_in_words(wave.schedules),
            "total_before": total_before_in_words(wave),
            "pages": [("The wave", _link(Path(path)))]
            + [(f"Aisle {row[0]}", self._links[name]) for name, row in self._rows.items()],
        }

    def of_aisle(self, schedule: Schedule, envelopes: bool) -> str:
        instance = schedule.instance
        figures = zip(AISLE_COLUMNS[2:], self._rows[instance.aisle][2:], strict=True)
        own = [
            (label, text, "of the wave's time" if "busy" in label else "in this aisle")
            for label, text in figures
            if text
        ]
        pallets = {name: self._wave.pallets[name] for name in instance.pallets}
        return html_report(
            schedule,
            envelopes,
            **self._shared,
            here=self._links[instance.aisle],
            overview=own + [(f"{a} in the wave", b, c) for a, b, c in self._overview[:1]],
            pallets=pallet_rows(instance, pallets, self._homes),
        )

    def of_wave(self) -> str:
        wave, schedules = self._wave, self._wave.schedules
        pallets = (
            {"When each pallet is open": picture_of(pallets_figure(wave))} if wave.pallets else {}
        )
        return page(
            "site.html",
            **self._shared,
            here=self._shared["pages"][0][1],
            title=title_of_wave(wave),
            overview=self._overview,
            schedules=schedules,
            pictures=pallets,
            aisle_columns=AISLE_COLUMNS,
            aisles=zip(self._links.values(), self._rows.values(), strict=True),
            late_columns=["Aisle", *LATE_COLUMNS],
            late=[(own.instance.aisle, *row) for own in schedules for row in late_rows(own)],
            pallets=pallet_rows(wave.aisles[0], wave.pallets, self._homes),
            orders=[row for own in schedules for row in self._orders_of(own)],
        )

    def _orders_of(self, schedule: Schedule) -> Iterator[dict[str, str]]:
        instance = schedule.instance
        for name, (side, _, done, _) in schedule.services.items():
            order = instance.by_id[name]
            yield {
                "id": printable(name),
                "load": printable(instance.loads.get(name, "")),
                "type": order.type,
                "pallet": printable(order.delivers_to or ""),
                "aisle": self._rows[instance.aisle][0],
                "crane": side,
                "done": time_in_words(instance, done),
                "link": f"{self._links[instance.aisle]}#at={done:.3f}",
            }


def _link(path: Path) -> str:
    return quote(os.fsencode(path.name))
