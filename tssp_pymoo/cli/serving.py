"""`tssp serve`."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Option

from tssp_pymoo.algorithms.registry import POLICIES
from tssp_pymoo.cli import options
from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.model.defaults import REMEMBER, TOLERANCE
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.instance import PriorityOrder
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.model.rack import Rack


@dataclass
class DispatcherOptions:
    policy: Annotated[str, Option(metavar="NAME", help=f"{', '.join(POLICIES)}.")] = "rolling"
    seed: options.Seed = 1
    time_limit: options.DecisionTime = None
    priority: Annotated[PriorityOrder, Option(help="Which priorities go first.")] = "high-first"
    any_slot_order: Annotated[
        bool, Option("--any-slot-order", help="Serve the orders at one slot in any sequence.")
    ] = False
    max_wait: options.MaxWait = None
    remember: Annotated[
        float, Option(metavar="SECONDS", help="How long the id of an ended order stays in use.")
    ] = REMEMBER
    tolerance: Annotated[
        float,
        Option(
            metavar="COLUMNS", help="How far a reported position may be off, and still be there."
        ),
    ] = TOLERANCE


def serve(
    *,
    aisle: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=FILE",
            help="An aisle and its rack file. May be repeated. Default: those in the data, or "
            'else "1" on the paper\'s rack, with a safety gap of 1.',
        ),
    ] = None,
    data: Annotated[Path, Option(metavar="FOLDER", help="Where it keeps its state.")] = Path(
        "tssp-data"
    ),
    host: Annotated[
        str, Option(metavar="ADDRESS", help="Any but loopback needs a key in TSSP_API_KEY.")
    ] = "127.0.0.1",
    port: Annotated[int, Option(metavar="N", help="0 takes any free one.")] = 8000,
    prefix: Annotated[
        str,
        Option(
            metavar="PATH",
            help="The path under which a proxy offers it, such as /cranes. It needs a key.",
        ),
    ] = "",
    dispatching: DispatcherOptions,
    weighing: options.WeightOptions,
) -> None:
    """Give real cranes one safe command at a time, over HTTP."""
    if not all(map(find_spec, ("fastapi", "uvicorn", "prometheus_client"))):
        raise InputError(
            'The service needs the extra `serve`. Install it with pip install ".[serve]" in the '
            "project's folder, or with pip install fastapi uvicorn prometheus-client."
        )
    racks = _racks(aisle or [])
    from tssp_pymoo.cli.progress import compile_notice
    from tssp_pymoo.live.settings import Settings
    from tssp_pymoo.service import server

    settings = Settings(**vars(dispatching), weights=Weights(**vars(weighing)), commands=True)
    with compile_notice():
        server.serve(
            racks, settings, data, host, port, prefix, lambda line: print(line, flush=True)
        )


def _racks(flags: list[str]) -> dict[str, Rack]:
    racks = dict[str, Rack]()
    for flag in flags:
        name, _, path = flag.partition("=")
        if not (name and path):
            raise InputError(f"--aisle takes NAME=FILE, as in A=a.toml, not {flag!r}")
        if "/" in name or not name.strip(".") or not name.isprintable():
            raise InputError(f"an aisle's name must be able to stand in a path, unlike {name!r}")
        if name in racks:
            raise InputError(f"--aisle {name} is given twice")
        racks[name] = load_rack(path)
    return racks
