"""The experiments of the paper's §5, those with equal budgets, and those of its future work."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from tssp_pymoo.algorithms.driver import Budget
from tssp_pymoo.model.rack import Dwell, Rack
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.operators import (
    Annealing,
    CauchyGaussNeighbourhood,
    CentredBounds,
    ConstructedSampling,
    GaussianForaging,
    HybridSampling,
    OrderMoves,
    ProportionalBounds,
    RankVelocityRevision,
    SineCosineDance,
    TangentDance,
)
from tssp_pymoo.problems.generator import generate_instance
from tssp_pymoo.solver.search.moves.table import MOVES
from tssp_pymoo.studies.study import Study
from tssp_pymoo.studies.variants import Variant, grid

# C10, C20 and C40–C60 are not published. The U lists stand in for them.
_SCALES = ["U10", "U20", "C30", "U40", "U50", "U60"]
_DISTRIBUTIONS = ["C30", "D30-1", "D30-2", "D30-3", "P30-1", "P30-2", "P30-3"]
_FOR_PARTS = ["C30", "D30-1", "P30-1"]
_RIVALS = ["dbo", "gwo", "ga", "pso", "woa", "wso", "eho", "cmaes"]
_READINGS = {"eho": ["herd", "harem"], "wso": ["code", "printed"], "woa": ["tightening", "plain"]}
_STREAMS: list[tuple[int, Dwell]] = [(110, "home"), (160, "home"), (160, "stay")]
_EQUAL = Budget(evaluations=24_000)


def _sensitivity() -> Study:
    """The study of Table 4: one parameter at a time, around the basic DBO's values."""
    centre: dict[str, Any] = {"k": [0.1], "b": [0.3], "s": [0.5]}
    variants = grid("idbo", **centre)
    for name, step in {"k": 0.02, "b": 0.1, "s": 0.2}.items():
        values = [round(step * i, 2) for i in range(1, 11)]
        variants += grid("idbo", **centre | {name: [v for v in values if v != centre[name][0]]})
    return Study("sensitivity", ["C30"], variants)


def _factorial() -> Study:
    """The study of Table 5, with the paper's choice first."""
    levels = grid("idbo", k=[0.16, 0.18, 0.06], b=[0.1, 0.3, 0.4], s=[2.0, 1.4, 0.6])
    return Study("factorial", ["C30"], levels)


def _ablation() -> Study:
    """The study of Table 7, then §4.2.5's two changes undone, then our additions and readings."""
    variants = [
        Variant("idbo"),
        Variant("no IC", "idbo", {"sampling": None}),
        Variant("no NSC", "idbo", {"neighbourhood": None}),
        Variant("no DLCC", "idbo", encoding="single"),
        Variant("no VRC", "idbo", {"velocity_revision": None}),
        Variant("dbo", encoding="single"),
        Variant("tangent dance", "idbo", {"dance": TangentDance()}),
        Variant("proportional bounds", "idbo", {"bounds": ProportionalBounds()}),
        Variant("idbo-ls"),
        Variant("strict VRC", "idbo", {"velocity_revision": RankVelocityRevision(False)}),
        Variant("no DLCC, ranks", "idbo", encoding="ranks"),
        Variant("random"),
    ]
    return Study("ablation", _SCALES, variants, budget=Budget(generations=500))


def _validation() -> Study:
    """The study of G25. Random search gets as many evaluations a generation as IDBO makes."""
    return Study("validation", ["G25"], ["idbo", Variant("random", options={"pop_size": 242})])


def _protocol() -> list[Variant]:
    """The variants of §5.5, in which only IDBO and GA have the double layer."""
    rivals = [Variant(name, encoding="double" if name == "ga" else "single") for name in _RIVALS]
    return [Variant("idbo"), *rivals, Variant("random", encoding="single")]


def _fair() -> Study:
    variants = ["idbo", *_RIVALS, "ga-default", "idbo-ls", "ls", "idbo-moves", "random"]
    return Study("fair", _DISTRIBUTIONS, variants, budget=_EQUAL)


def _readings() -> Study:
    """The study of what `fair` lacks: each other reading, and IDBO with no neighbourhood."""
    variants = [Variant("idbo"), Variant("no NSC", "idbo", {"neighbourhood": None})]
    variants += [Variant("scalar C1", "idbo", {"foraging": GaussianForaging(scalar=True)})]
    for name, readings in _READINGS.items():
        variants += grid(name, reading=readings, encoding=["double", "single"])
    return Study("readings", _DISTRIBUTIONS, [*variants, "random"], budget=_EQUAL)


def _components() -> Study:
    """Every combination of four of IDBO's changes. Each factor begins as in the basic DBO."""
    variants = grid(
        "idbo",
        dance={"old": TangentDance(), "new": SineCosineDance()},
        bounds={"old": ProportionalBounds(), "new": CentredBounds()},
        neighbourhood=[False, True],
        velocity_revision=[False, True],
    )
    return Study("components", _DISTRIBUTIONS, variants, budget=_EQUAL)


def _hybrids() -> Study:
    """One part at a time in each rival that can take it."""
    starts: dict[str, dict[str, Any]] = {
        "none": {},
        "hybrid start": {"sampling": HybridSampling()},
        "constructed start": {"sampling": ConstructedSampling()},
    }
    swarms: dict[str, dict[str, Any]] = starts | {
        "neighbourhood": {"neighbourhood": CauchyGaussNeighbourhood()},
        "order moves": {"neighbourhood": OrderMoves()},
        "velocity revision": {"velocity_revision": RankVelocityRevision()},
        "annealing": {"local_search": Annealing()},
    }
    rivals = dict.fromkeys(["gwo", "woa", "wso", "eho"], swarms)
    rivals |= {"ga": starts | {"order moves": {"mutation": OrderMoves()}}, "cmaes": starts}
    return Study("hybrids", _FOR_PARTS, ["idbo", *_with_parts(rivals), "random"], budget=_EQUAL)


def _stock_hybrids() -> Study:
    """The same for the parts that pymoo's PSO and CMA-ES take."""
    parts: dict[str, dict[str, Any]] = {
        "none": {},
        "neighbourhood": {"neighbourhood": CauchyGaussNeighbourhood()},
        "order moves": {"neighbourhood": OrderMoves()},
        "annealing": {"local_search": Annealing()},
    }
    variants = ["idbo", *_with_parts({"pso": parts, "cmaes": parts}), "random"]
    return Study("stock-hybrids", _FOR_PARTS, variants, budget=_EQUAL)


def _with_parts(rivals: dict[str, dict[str, dict[str, Any]]]) -> list[Variant]:
    return [
        Variant(f"{name} part={part}", name, options, factors={"part": part})
        for name, parts in rivals.items()
        for part, options in parts.items()
    ]


def _tuned() -> Study:
    """`fair`, once each algorithm has had the same tuning on lists that are not the paper's."""
    lists = [generate_instance(30, pallets=p, seed=100 + n) for n, p in enumerate([6, 3, 10])]
    tuning = {"instances": lists, "trials": 25, "seeds": [1000]}
    variants = ["idbo", *_RIVALS, "ga-default", "random"]
    return Study("tuned", _DISTRIBUTIONS, variants, budget=_EQUAL, tuning=tuning)


def _moves() -> Study:
    """The local search without each of its moves in turn, on lists that call for all of them."""
    rack = Rack(shuttles=2, dwell="stay")
    tasks = generate_instance(40, move_share=0.3, priorities=2, rack=rack)
    off: dict[str, Any] = {"all": {}} | {f"no {name}": {name: 0} for name in MOVES}
    lists = ["C30", "U60", replace(tasks, name="tasks")]
    return Study("moves", lists, grid("ls", operators=off), budget=Budget(evaluations=100_000))


def _dynamic() -> Study:
    """Policies on streams of 100 orders. A seed sets the delays, and a search's draws."""
    streams = {
        f"{dwell}-{rate}": generate_instance(
            100, pallets=0, arrival_rate=rate, rack=Rack(dwell=dwell), seed=rate
        )
        for rate, dwell in _STREAMS
    }
    idbo = Variant("idbo", options={"pop_size": 20})
    policies = ["rolling", "nearest", "zones", idbo, "idbo-moves", "random"]
    return Study("dynamic", streams, policies, live={"jitter": 2, "stalls": 0.03})


STUDIES: dict[str, Callable[[], Study]] = {
    "sensitivity": _sensitivity,
    "factorial": _factorial,
    "ablation": _ablation,
    "validation": _validation,
    "scales": lambda: Study("scales", _SCALES, _protocol()),
    "distributions": lambda: Study("distributions", _DISTRIBUTIONS, _protocol()),
    "fair": _fair,
    "readings": _readings,
    "construction": lambda: Study(
        "construction", _DISTRIBUTIONS, ["idbo", "construction"], budget=_EQUAL
    ),
    "components": _components,
    "hybrids": _hybrids,
    "stock-hybrids": _stock_hybrids,
    "dynamic": _dynamic,
    "moves": _moves,
    "tuned": _tuned,
}


def named_study(name: str) -> Study:
    """One of the built-in studies, which repeat and extend the paper's experiments.

    Parameters
    ----------
    name : str
        The paper's are "sensitivity" (Table 4), "factorial" (Tables 5 and 6), "ablation"
        (Table 7), "validation" (Table 9), and "scales" and "distributions" (Tables 11 and 12).
        "fair", "readings", "construction", "components", "hybrids" and "stock-hybrids" give each
        variant 24,000 evaluations. "dynamic" compares live policies, and "moves" ablates the local
        search. "tuned" is "fair" after the same tuning for all, and needs the extra `tune`.

    Returns
    -------
    Study
        With 30 seeds. `dataclasses.replace` gives it others, or other instances.

    Raises
    ------
    InputError
        If there is no study of that name.
    """
    one_of("study", name, STUDIES)
    return STUDIES[name]()
