"""An option of one value that is given twice. Left to itself, typer takes the last in silence."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from tssp_pymoo.cli.printing import show_warning

# If one of these were dropped, the plan could send out a crane that is down, or lack orders.
_EVENTS = {
    "solve": {"down"},
    "replan": {"aisle", "add", "down", "until", "repaired", "parked_at"},
}


class MindsRepeats(TyperCommand):
    """A command that refuses a repeated event, and warns of any other value that is dropped."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            if count == 1 or option.multiple or getattr(option, "is_flag", False):
                continue
            repeated = f"{option.opts[0]} is given {count} times"
            if option.name in _EVENTS.get(str(self.name), ()):
                remedy = ". Replan once for each event" if self.name == "replan" else ""
                ctx.fail(f"{repeated}, but takes one value{remedy}.")
            show_warning(f"{repeated}, and only the last counts: {values[str(option.name)]}")
        return super().parse_args(ctx, args)
