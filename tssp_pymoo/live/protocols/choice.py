"""The one place at which a dispatcher's protocol is chosen."""

from tssp_pymoo.live.protocols.commands import Commands
from tssp_pymoo.live.protocols.whole_trips import WholeTrips
from tssp_pymoo.live.settings import Settings
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.rack import Rack


def new_state(settings: Settings, rack: Rack) -> State:
    """The state of a dispatcher that has heard of nothing yet."""
    return State(settings, rack, Commands if settings.commands else WholeTrips)
