"""All that one service serves: its aisles, and the data that they share."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from tssp_pymoo.live.settings import Settings
from tssp_pymoo.model.errors import InputError, InputWarning
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.service.aisle import ServedAisle
from tssp_pymoo.service.data.aisles import AisleStore, stored_aisles
from tssp_pymoo.service.data.database import Database, naming_the_file, owned_database
from tssp_pymoo.service.waiting import Bell


@dataclass
class Site:
    database: Database
    aisles: dict[str, ServedAisle] = field(default_factory=dict)
    news: Bell = field(default_factory=Bell)
    """It is rung when there may be new events."""
    is_compiling: bool = False
    """Whether no trip can be planned yet. The aisles' bells are rung when that ends."""

    def end_waits(self) -> None:
        for bell in (self.news, *(aisle.bell for aisle in self.aisles.values())):
            bell.close()


@contextmanager
def opened_site(folder: Path, racks: Mapping[str, Rack], settings: Settings) -> Iterator[Site]:
    """Without `racks`, the stored aisles are served, or else one that is called "1"."""
    with owned_database(folder) as database, ExitStack() as stack:
        site = Site(database)
        with naming_the_file(database.path), database.starting():
            stored = stored_aisles(database)
            names = [*racks] or stored or ["1"]
            for name in (name for name in stored if name not in names):
                if (left_out := AisleStore(database, name).read()) and left_out.document["orders"]:
                    raise InputError(f"aisle {name} has open orders, but no --aisle names it")
            for name in names:
                aisle = ServedAisle(database, site.news, name, racks.get(name), settings)
                site.aisles[name] = stack.enter_context(closing(aisle))
        for name, aisle in site.aisles.items():
            if aisle.rack.cranes == 2 and not aisle.rack.safety_gap:
                message = f"aisle {name} has no safety gap. Give real cranes a rack file with one"
                warnings.warn(message, InputWarning, stacklevel=1)
        yield site
