"""All that one service serves: its aisles, and the data that they share."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from tssp_pymoo.live.settings import Settings
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.service.aisle import ServedAisle
from tssp_pymoo.service.clock import ServiceClock
from tssp_pymoo.service.data import event_log, replies
from tssp_pymoo.service.data.aisles import AisleStore, stored_aisles
from tssp_pymoo.service.data.database import Database, naming_the_file, owned_database
from tssp_pymoo.service.waiting import Bell


@dataclass
class Site:
    database: Database
    aisles: dict[str, ServedAisle] = field(default_factory=dict)
    clock: ServiceClock = field(default_factory=ServiceClock)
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
            with database.transaction() as connection:
                event_log.begin_run(connection, site.clock.now())
                replies.begin_run(connection, site.clock.now())
            stored = stored_aisles(database)
            names = [*racks] or stored or ["1"]
            for name in (name for name in stored if name not in names):
                if (left_out := AisleStore(database, name).read()) and left_out.document["orders"]:
                    raise InputError(f"aisle {name} has open orders, but no --aisle names it")
            for name in names:
                aisle = ServedAisle(
                    database, site.clock, site.news, name, racks.get(name), settings
                )
                site.aisles[name] = stack.enter_context(closing(aisle))
        yield site
