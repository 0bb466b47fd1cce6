"""Loading compiled code before a clock starts, or before a crane waits for it."""

from collections.abc import Callable, Hashable

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Dwell, Rack

TRIAL_EVALUATIONS = 500
_done: set[tuple[Hashable, Dwell]] = set()


def warm_up(name: Hashable, dwell: Dwell, trial: Callable[[Instance], object]) -> None:
    """Run `trial` on a tiny list, unless this process has run the one of this name already.

    Code is compiled, or loaded from the cache, when it is first called for a `dwell`.
    """
    if (name, dwell) not in _done:
        orders = [Order("S", "storage", 30, 1)]
        orders += [Order(f"R{n}", "retrieval", 20 * n, n, "P", after=["S"]) for n in (1, 2)]
        trial(Instance(orders, Rack(dwell=dwell)))
        _done.add((name, dwell))
