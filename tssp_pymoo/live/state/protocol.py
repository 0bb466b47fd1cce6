"""What the rest of a dispatcher needs from the way in which its cranes are given work."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection

from tssp_pymoo.live.command import Command, Report, Why
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.lines import Times
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.trips import Trip


class CraneProtocol(ABC):
    """How planned trips reach the cranes: whole, or as single commands. It is chosen once.

    An order is *taken* once its trip is given out, and has *begun* once it cannot be called back.
    """

    plan_stays_fresh: float
    """The seconds for which a plan is kept, although a trip under way is overdue."""

    # The work that the cranes have in hand.

    @property
    @abstractmethod
    def taken(self) -> dict[str, Side]:
        """The orders that are given out, and to which crane."""

    @property
    @abstractmethod
    def begun(self) -> Collection[str]:
        """The orders that can no longer be called back."""

    @property
    def unchangeable(self) -> Collection[str]:
        """The orders of which nothing can be changed for now."""
        return ()

    @property
    @abstractmethod
    def times(self) -> Times:
        """For each handling of the taken orders, a number that says when it comes."""

    def loads(self, side: Side | None = None) -> list[str]:
        """The orders whose loads are known to be on a fork of this crane, or of any."""
        return []

    def command_of(self, side: Side) -> Command | None:
        """The crane's command for its work, which has no result yet."""
        return None

    def next_for(self, side: Side) -> Command | None:
        """The open command that the crane gets first. After a start, that may be a drive home."""
        return None

    @abstractmethod
    def held_up(self, is_hindered: Callable[[str], object]) -> set[str]:
        """The taken orders that cannot be finished for now."""

    def call_back(self, names: Collection[str]) -> None:
        """Give up these orders' places in the cranes' work, as they have changed or ended."""
        return None

    @abstractmethod
    def give_up_load(self, name: str, at: float) -> None:
        """Let people take over an order, or refuse that if a crane may be working on it."""

    def review(self) -> None:
        """React to an event, which may have hindered taken orders."""
        return None

    # Where the cranes are.

    @abstractmethod
    def columns_ahead(self, side: Side) -> list[float]:
        """The columns that a crane may have come to, since it was last known to stand."""

    @abstractmethod
    def expected_point(self, side: Side, time: float) -> Point:
        """Where a crane with no trip goes on from. It is a guess for planning, not for safety."""

    @abstractmethod
    def take_report(self, report: Report, at: float) -> list[str]:
        """Note where a crane is, and whether it works. Gives the warnings."""

    @property
    def stop(self) -> Why | None:
        """Why no crane is sent onto rail that may be taken."""
        return None

    # Giving out trips.

    @property
    @abstractmethod
    def trips_in_force(self) -> dict[Side, Dispatch]:
        """The trips under way that a new one must allow for."""

    @property
    @abstractmethod
    def gives_trips_early(self) -> bool:
        """Whether a trip is given out at its release, and not only when it is to set off."""

    @abstractmethod
    def holds_for(self, side: Side, number: int, trip: Trip) -> tuple[Hold, ...]:
        """Those by which a new trip yields to the other crane's."""

    # Time.

    def forget(self, expired: float) -> None:
        """Forget what ended by this time."""
        return None

    @abstractmethod
    def restamp(self, new: Callable[[float], float]) -> None:
        """Change the times at which things happened."""
