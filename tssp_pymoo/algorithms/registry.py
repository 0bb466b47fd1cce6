"""The algorithms' names, for the command line and for studies."""

from importlib import import_module
from typing import Any

from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.model.warehouse_rules import WAREHOUSE_RULES

_RULES = [(name, f"rules:{rule.class_name}") for name, rule in WAREHOUSE_RULES.items()]
# Each is imported when it is asked for: pymoo's CMA-ES alone takes a second to load.
_FACTORIES = {
    "ls": "local_search:SimulatedAnnealing",
    "idbo-ls": "local_search:idbo_ls",
    "idbo": "idbo:IDBO",
    "dbo": "dbo:DBO",
    "gwo": "rivals.gwo:GWO",
    "ga": "rivals.ga_pso_cmaes:PaperGA",
    "ga-default": "rivals.ga_pso_cmaes:default_ga",
    "pso": "rivals.ga_pso_cmaes:PaperPSO",
    "woa": "rivals.woa:WOA",
    "wso": "rivals.wso:WSO",
    "eho": "rivals.eho:EHO",
    "cmaes": "rivals.ga_pso_cmaes:PaperCMAES",
    "idbo-moves": "idbo_moves:idbo_moves",
    "random": "rivals.random_search:RandomSearch",
    **dict(_RULES),
    "construction": "rules:Construction",
}
ALGORITHMS = tuple(_FACTORIES)
"""The names that `get_algorithm`, studies and `--algorithm` take."""
BUILT_IN_POLICIES = ("rolling", *WAREHOUSE_RULES, "oldest")
POLICIES = tuple(dict.fromkeys([*BUILT_IN_POLICIES, *ALGORITHMS]))


def get_algorithm(name: str, **options: Any) -> Any:
    """Build the pymoo algorithm of this name. The rivals have the parameters of Table 10.

    Parameters
    ----------
    name : str
        One of `ALGORITHMS`:

        - "idbo" and "dbo" are `IDBO` and `DBO`. "idbo-ls" is IDBO with `Annealing`, and
          "idbo-moves" has 30 beetles and `TripMoves` in place of the paper's steps.
        - "gwo", "woa", "wso" and "eho" are the classes of those names.
        - "ga", "pso" and "cmaes" are pymoo's, set up as in the paper. "ga-default" keeps pymoo's
          own operators.
        - "random" is uniform random search.
        - "ls" is the default local search, and "construction" the schedule that it starts from.
        - "fcfs", "zones", "priority" and "nearest" are the warehouse rules.
    **options
        The algorithm's own keywords, such as `pop_size`, and those of pymoo's `Algorithm`.

    Returns
    -------
    pymoo Algorithm
        A new one, for pymoo's `minimize` or for `solve`.

    Raises
    ------
    InputError
        If the name is unknown, or an option's value is not valid.
    TypeError
        If the algorithm has no option of that name.

    Examples
    --------
    >>> from tssp_pymoo.algorithms import get_algorithm
    >>> wolves = get_algorithm("gwo", pop_size=20)
    >>> type(wolves).__name__, wolves.pop_size
    ('GWO', 20)
    """
    one_of("algorithm", name, ALGORITHMS)
    module, factory = _FACTORIES[name].split(":")
    return getattr(import_module(f"{__package__}.{module}"), factory)(**options)
