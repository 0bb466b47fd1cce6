"""What the cranes and their operators report, and what shows that a request is not an old one."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from tssp_pymoo.live.command import Report
from tssp_pymoo.model.errors import InputError, OutOfSequence
from tssp_pymoo.model.rack import Side
from tssp_pymoo.service import requests, responses
from tssp_pymoo.service.served_dispatcher import ServedDispatcher
from tssp_pymoo.service.views import Viewer

# What shows that a request is not an old one, as it must before it lifts a protection.


class PreconditionFailed(InputError):
    """The error for a request that was meant for an earlier state."""

    code = "changed"


class PreconditionRequired(InputError):
    """The error for a request that would lift a protection, and may be a late repeat."""

    code = "precondition-required"


class Preconditions(NamedTuple):
    """A request's headers `If-Match` and `Idempotency-Key`."""

    if_match: str | None = None
    has_key: bool = False

    def matches(self, tag: str) -> bool:
        """Whether the sender has seen the present state. A proxy may have made the tag weak."""
        given = (self.if_match or "").split(",")
        return any(own.strip().removeprefix("W/").strip('"') == tag for own in given)

    def require_unchanged(self, tag: str, what: str) -> None:
        """Refuse a request whose `If-Match` is of another state of `what`."""
        if self.if_match is not None and not self.matches(tag):
            raise PreconditionFailed(
                f"{what} has changed since its ETag was {self.if_match:.60}. Look at it again"
            )

    def require_fresh(self, tag: str, what: str) -> None:
        """Refuse a request that lifts a protection of `what`, unless it is known to be new."""
        self.require_unchanged(tag, what)
        if self.if_match is None and not self.has_key:
            raise PreconditionRequired(
                f"this lifts a protection of {what}, which a late copy must not do. Send its ETag "
                "in the header If-Match, or a new Idempotency-Key"
            )


# What the cranes and their operators report, and how fresh the request shows that to be.

_ADVICE = "a report is known to be current if its header If-Match has the crane's latest ETag"


def report_result(
    aisle: ServedDispatcher, name: str, body: requests.CommandResult
) -> responses.ResultView:
    if command := aisle.rail.open_command(name):
        aisle.hear(command.crane)
        aisle.controllers.note_sequence(command.crane, body.sequence)
    aisle.dispatcher.report(name, body.result, aisle.now)
    return responses.ResultView(result=body.result, warnings=aisle.warnings)


def report_crane(
    aisle: ServedDispatcher, crane: Side, body: requests.CraneReport, given: Preconditions
) -> responses.CraneView:
    tag = Viewer(aisle).crane_tag(crane)
    is_matched = given.matches(tag)
    # One crane alone is in no one's way, so nothing is lost by believing where it is.
    is_current = is_matched or aisle.state.rack.cranes == 1
    report = Report(crane, **body.model_dump(exclude={"sequence"}), is_current=is_current)
    if not body.by_operator:
        aisle.hear(crane)
        is_in_sequence = aisle.controllers.note_sequence(crane, body.sequence)
        report = report._replace(is_new=is_in_sequence or is_matched)
    elif body.column is not None or body.state == "up":
        try:
            given.require_fresh(tag, f"the {crane} crane")
        except InputError:
            _take(aisle, report._replace(is_new=False))
            raise
    _take(aisle, report)
    if aisle.warnings and not is_current and (body.state or not body.command):
        aisle.warnings.append(_ADVICE)
    return Viewer(aisle).crane(crane, aisle.warnings)


def _take(aisle: ServedDispatcher, report: Report) -> None:
    try:
        aisle.take(report)
    except OutOfSequence:
        raise
    except InputError:
        keep_protections(aisle, report.side, report._asdict())
        raise


def keep_protections(aisle: ServedDispatcher, crane: Side, body: Mapping[str, Any]) -> None:
    """Take a breakdown, and a column that is on the rail, from a report that is refused."""
    if crane in aisle.state.rack.sides:
        if body.get("state") == "down":
            aisle.take(Report(crane, "down"))
        with suppress(InputError):
            aisle.take(Report(crane, column=body.get("column")))
