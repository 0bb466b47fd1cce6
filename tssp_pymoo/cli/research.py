"""`tssp generate`, `tssp study` and `tssp merge`."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Exit, Option

import tssp_pymoo
from tssp_pymoo.cli import options
from tssp_pymoo.cli.exit_status import FAILED, INTERRUPTED
from tssp_pymoo.cli.printing import print_table, say
from tssp_pymoo.files.order_lists import order_list_csv
from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.files.writing import write_file
from tssp_pymoo.model.errors import InputError, listing

if TYPE_CHECKING:
    from tssp_pymoo.studies import Results

_STUDIES = "sensitivity, factorial, ablation, validation, scales, distributions, fair, readings"
_STUDIES += ", construction, components, hybrids, stock-hybrids, dynamic, moves, tuned"
_Figures = Annotated[
    list[str] | None,
    Option("--figures", metavar="pdf|svg", help="Draw in this format too. May be repeated."),
]
_Folder = Annotated[Path, Option("--output", "-o", metavar="FOLDER", help="For the results.")]


@dataclass
class Generating:
    size: Annotated[int, Option(metavar="N", help="The number of orders.")] = 30
    retrieval_share: Annotated[float, Option(help="From 0 to 1.")] = 0.5
    pallets: Annotated[int, Option(metavar="N", help="0 for none.")] = 6
    distribution: Annotated[
        Literal["uniform", "poisson", "normal"], Option(help="Of the columns.")
    ] = "uniform"
    mean: Annotated[float | None, Option(help="Default: 4 (Poisson) or half the rack.")] = None
    deviation: Annotated[float | None, Option(help="Default: a quarter of the rack.")] = None
    move_share: Annotated[float, Option(help="The share that go from slot to slot.")] = 0.0
    station_share: Annotated[float, Option(help="The share with one of the rack's stations.")] = 0.0
    release_share: Annotated[float, Option(help="The share that are released later.")] = 0.0
    arrival_rate: Annotated[
        float | None, Option(metavar="N", help="Orders arrive at random, so many in an hour.")
    ] = None
    due_share: Annotated[float, Option(help="The share with a due time.")] = 0.0
    link_share: Annotated[float, Option(help="The share that wait for an earlier order.")] = 0.0
    priorities: Annotated[int, Option(metavar="N", help="The levels of priority.")] = 1
    rows: Annotated[int, Option(metavar="N", help="The slots at each column and layer.")] = 1
    seed: options.Seed = 1


def generate(
    generating: Generating,
    aisles: Annotated[
        int | None, Option(metavar="N", help="Make a wave: so many lists with the same pallets.")
    ] = None,
    rack: options.Rack = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: standard output.")
    ] = None,
) -> None:
    """Make a random order list, as CSV."""
    if output and output.suffix.lower() != ".csv":
        raise InputError(f"cannot write {output}: its ending must be .csv")
    settings = {"rack": load_rack(rack), **vars(generating)}
    if aisles is None:
        text = order_list_csv(tssp_pymoo.generate_instance(**settings))
    else:
        text = order_list_csv(*tssp_pymoo.generate_wave(aisles, **settings))
    if output:
        write_file(output, text)
    else:
        print(text, end="")


def study(
    name: Annotated[str, Argument(metavar="NAME|FILE", help=f"A TOML file, or one of {_STUDIES}.")],
    output: _Folder,
    runs: Annotated[int | None, Option(metavar="N", help="The seeds for each variant.")] = None,
    seeds: Annotated[
        str | None, Option(metavar="A,B-C", help="Use these seeds, such as 100-129.")
    ] = None,
    instances: Annotated[
        str | None, Option(metavar="A,B", help="Run on these lists instead.")
    ] = None,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    figures: _Figures = None,
) -> None:
    """Run an experiment, or continue one that was interrupted."""
    from tssp_pymoo.studies import load_study, named_study, run_study
    from tssp_pymoo.studies.storage.journal import RESUMING

    is_file = Path(name).suffix or Path(name).is_file()
    plan = load_study(name) if is_file else named_study(name)
    if seeds is not None:
        plan = replace(plan, seeds=_seeds(seeds))
    if runs is not None:
        plan = replace(plan, runs=runs)
    if instances is not None:
        own = {instance.name: instance for instance in plan.instances}
        names = [name.strip() for name in instances.split(",")]
        optima = {name: value for name, value in (plan.optima or {}).items() if name in names}
        plan = replace(plan, instances=[own.get(name, name) for name in names], optima=optima)
    try:
        results = run_study(plan, output, jobs=jobs, scheduler=scheduler, figures=figures or ())
    except KeyboardInterrupt:
        say(f"Interrupted. {RESUMING}")
        raise Exit(INTERRUPTED) from None
    _report(results, output)
    if results.failures:
        say(listing(f"Some runs failed. See {output / 'failures.txt'}:", results.failures))
        raise Exit(FAILED)


def merge(
    folders: Annotated[list[Path], Argument(metavar="FOLDER...", help="Parts of one study.")],
    output: _Folder,
    figures: _Figures = None,
) -> None:
    """Join study folders, such as those of separate cluster jobs."""
    from tssp_pymoo.studies import merge_studies

    results = merge_studies(folders, output, figures=figures or ())
    _report(results, output)
    seeds = {seed for runs in results.runs.values() for seed in runs}
    lacking = {names: len(seeds) - len(runs) for names, runs in results.runs.items()}
    if gaps := [f"{variant} on {instance}: {n}" for (instance, variant), n in lacking.items() if n]:
        say(listing("Some runs are in none of the folders:", gaps))


def _seeds(text: str) -> list[int]:
    from tssp_pymoo.studies.study import MOST_RUNS

    seeds: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,18})\s*(?:-\s*(\d{1,18})\s*)?", part)
        run = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not 0 < len(run) <= MOST_RUNS:
            raise InputError(f"--seeds takes numbers and rising ranges such as 0-9, not {part!r}")
        seeds += run
    return seeds


def _report(results: "Results", folder: Path) -> None:
    from tssp_pymoo.studies.reporting.tables import tables_of

    caption, (header, *rows) = tables_of(results)[0]
    print(caption)
    print_table(header, rows, range(1, len(header)))
    say(f"Wrote tables and plots to {folder}")
