"""How a replan has changed a schedule."""

from dataclasses import dataclass, field, fields
from typing import Any


def _ids(label: str) -> Any:
    return field(default=(), metadata={"label": label})


@dataclass(frozen=True, kw_only=True)
class Changes:
    """How a replanned schedule differs from the one that it was made from.

    Attributes
    ----------
    added, cancelled : tuple of str
        The ids of the orders that are new, and of those that were called off.
    changed : tuple of str
        Those to which an export gives another slot, due time, priority or other field.
    done : tuple of str
        Those that an export shows to be done since the last plan was made.
    gone : tuple of str
        Those that an export no longer has open, where it is not known whether they are done.
    not_done : tuple of str
        Those that the plan had done, and an export still has open.
    unlinked : tuple of str
        Those that waited for a cancelled order, and now wait only for what that one waited for.
    reassigned : tuple of str
        Those that the other crane now serves.
    retimed : tuple of str
        Those that the same crane serves at another time.
    newly_late : tuple of str
        Those that miss their due time now, and did not before.
    total_before : float
        The earlier schedule's total.
    wave_total_before : float or None
        That of all aisles, if several were replanned together.
    """

    added: tuple[str, ...] = _ids("Added")
    cancelled: tuple[str, ...] = _ids("Cancelled")
    changed: tuple[str, ...] = _ids("Changed")
    done: tuple[str, ...] = _ids("Done")
    gone: tuple[str, ...] = _ids("No longer open in the export, so not planned")
    not_done: tuple[str, ...] = _ids("Not done yet, though the plan had them done")
    unlinked: tuple[str, ...] = _ids("Still served, and no longer waiting for a cancelled order")
    reassigned: tuple[str, ...] = _ids("Moved to the other crane")
    retimed: tuple[str, ...] = _ids("At another time")
    newly_late: tuple[str, ...] = _ids("Late now, and not before")
    total_before: float
    wave_total_before: float | None = None


KINDS = {own.name: own.metadata["label"] for own in fields(Changes) if own.metadata}
"""By the name of each tuple of ids: what it is called for a reader."""
