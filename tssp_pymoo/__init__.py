"""Collision-free schedules for twin stacker cranes, and the IDBO metaheuristic on pymoo.

The public interface is `__all__`, here and in `operators`, `algorithms`, `plotting` and
`studies`. Everything else may change.
"""

from typing import TYPE_CHECKING

from tssp_pymoo.files.instances import load_aisles, load_instance
from tssp_pymoo.files.schedules import load_schedule
from tssp_pymoo.model.checking.check import check_schedule
from tssp_pymoo.model.errors import InputError, InputWarning, InvalidSchedule
from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Rack
from tssp_pymoo.model.rail.right_of_way import Hold
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.lazy import on_first_use
from tssp_pymoo.model.wave import Wave

if TYPE_CHECKING:
    from tssp_pymoo.algorithms.dbo import DBO
    from tssp_pymoo.algorithms.idbo import IDBO
    from tssp_pymoo.live.command import Command
    from tssp_pymoo.live.dispatch import Dispatch
    from tssp_pymoo.live.dispatcher import Dispatcher
    from tssp_pymoo.live.learning.environment import DispatchEnv
    from tssp_pymoo.live.policies.own_rules import FreeCrane
    from tssp_pymoo.live.simulation.simulate import Simulation, simulate
    from tssp_pymoo.live.statuses import CraneStatus, OrderStatus
    from tssp_pymoo.problems.batch import Batch, Stops
    from tssp_pymoo.problems.encodings import Encoding
    from tssp_pymoo.problems.generator import generate_instance, generate_wave
    from tssp_pymoo.problems.layers import Layers
    from tssp_pymoo.problems.random_keys import RandomKeys
    from tssp_pymoo.problems.tssp import TSSP
    from tssp_pymoo.sizing.calibration import Calibration, calibrate
    from tssp_pymoo.sizing.capacity import Capacity, capacity
    from tssp_pymoo.solver.planning.replan import replan, replan_aisles
    from tssp_pymoo.solver.planning.request import Solution
    from tssp_pymoo.solver.planning.solve import solve, solve_aisles

__all__ = [
    "DBO",
    "IDBO",
    "TSSP",
    "Batch",
    "Calibration",
    "Capacity",
    "Command",
    "CraneStatus",
    "Dispatch",
    "DispatchEnv",
    "Dispatcher",
    "Encoding",
    "FreeCrane",
    "Hold",
    "InputError",
    "InputWarning",
    "Instance",
    "InvalidSchedule",
    "Layers",
    "Order",
    "OrderStatus",
    "Rack",
    "RandomKeys",
    "Schedule",
    "Simulation",
    "Solution",
    "Stops",
    "Wave",
    "calibrate",
    "capacity",
    "check_schedule",
    "generate_instance",
    "generate_wave",
    "load_aisles",
    "load_instance",
    "load_schedule",
    "replan",
    "replan_aisles",
    "simulate",
    "solve",
    "solve_aisles",
]

# Loaded on first use, so that reading and checking files does not wait for numba and scipy.
_HEAVY = {
    "DBO": "algorithms.dbo",
    "IDBO": "algorithms.idbo",
    "TSSP": "problems.tssp",
    "Command": "live.command",
    "CraneStatus": "live.statuses",
    "OrderStatus": "live.statuses",
    "Dispatch": "live.dispatch",
    "DispatchEnv": "live.learning.environment",
    "Dispatcher": "live.dispatcher",
    "Simulation": "live.simulation.simulate",
    "simulate": "live.simulation.simulate",
    "FreeCrane": "live.policies.own_rules",
    "Batch": "problems.batch",
    "Stops": "problems.batch",
    "Encoding": "problems.encodings",
    "Layers": "problems.layers",
    "RandomKeys": "problems.random_keys",
    "Solution": "solver.planning.request",
    "generate_instance": "problems.generator",
    "generate_wave": "problems.generator",
    "Calibration": "sizing.calibration",
    "calibrate": "sizing.calibration",
    "Capacity": "sizing.capacity",
    "capacity": "sizing.capacity",
    "replan": "solver.planning.replan",
    "replan_aisles": "solver.planning.replan",
    "solve": "solver.planning.solve",
    "solve_aisles": "solver.planning.solve",
}


__getattr__ = on_first_use(__name__, _HEAVY)


def __dir__() -> list[str]:
    return __all__
