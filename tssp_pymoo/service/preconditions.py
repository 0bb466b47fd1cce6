"""What shows that a request is not an old one, as it must before it lifts a protection."""

from typing import NamedTuple

from tssp_pymoo.model.errors import InputError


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
