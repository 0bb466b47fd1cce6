"""`tssp capacity`."""

from typing import Annotated

from typer import Option

import tssp_pymoo
from tssp_pymoo.cli import options
from tssp_pymoo.cli.printing import print_table
from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.model.defaults import BACKLOG, LOADS


def capacity(
    rack: options.Racks = None,
    backlog: Annotated[
        int, Option(metavar="N", help="The orders that are open at once.")
    ] = BACKLOG,
    loads: Annotated[int, Option(metavar="N", help="The loads to count.")] = LOADS,
    seed: options.Seed = 1,
) -> None:
    """Say what an aisle can do: its cycle times, and its loads an hour."""
    from tssp_pymoo.cli.progress import share_bar

    racks, columns = {name: load_rack(p) for name, p in options.named_racks(rack).items()}, []
    for name, own in racks.items():
        with share_bar(name) as progress:
            found = tssp_pymoo.capacity(
                own, backlog=backlog, loads=loads, seed=seed, progress=progress
            )
        rule = max(found.by_rule, key=found.by_rule.__getitem__)
        cycles = f"{found.single_cycle:.1f} s", f"{found.double_cycle:.1f} s"
        columns.append([*cycles, f"{found.by_rule[rule]:.0f}", rule, f"{found.by_dispatcher:.0f}"])
    labels = ["Mean single cycle", "Mean double cycle", "Loads an hour, by the best rule"]
    labels += ["That rule", "Loads an hour, by our dispatcher"]
    print_table(["Rack", *racks], zip(labels, *columns, strict=True), range(1, 1 + len(racks)))
    print("\nThe cycles are means over all slots, not those of FEM 9.851's reference slots.")
    print(f"Half the loads go in and half go out, with {backlog} orders open at any time.")
