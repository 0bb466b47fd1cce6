"""The algorithm variants of a study, and grids of them."""

import copy
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import product
from numbers import Real
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.parameters import flatten, get_params

from tssp_pymoo.algorithms.idbo import COMPONENTS
from tssp_pymoo.algorithms.registry import BUILT_IN_POLICIES, get_algorithm
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.operators.pymoo_conventions import label_of
from tssp_pymoo.problems.encodings import EncodingChoice, refuse_other_encoding
from tssp_pymoo.studies.subjects import unstated

DOUBLE = unstated("double")


@dataclass(frozen=True)
class Variant:
    """An algorithm with its options: one row of a study's tables.

    Parameters
    ----------
    name : str
        What the tables call it.
    algorithm : str, class, function or pymoo algorithm, default `name`
        One of `ALGORITHMS`, or what builds it from `options`, or a ready one, which takes none.
        In a live study it may also be "rolling", or a rule of your own.
    options : dict, optional
        The algorithm's keywords. For one of IDBO's parts, False switches it off, and True keeps
        the algorithm's own. Where that has none, True gives IDBO's, or `Annealing` as the local
        search. A keyword of your own whose default is True or False gets them as they are. A name
        with a dot is the path of a parameter that pymoo's `get_params` finds, such as
        "mating.mutation.prob", or ".f" for one of the algorithm itself. A ready algorithm takes
        those too.
    encoding : str or an Encoding's class, optional
        That of the problem which it runs on. By default the problem's own, which is "double" for
        `TSSP`. For a problem over permutations it may be `RandomKeys`.
    factors : dict of str to str, optional
        Its level of each factor, as `grid` sets them.

    Raises
    ------
    InputError
        If the name is empty or the encoding unknown. `build` checks the algorithm and its options.
    """

    name: str
    algorithm: Any = None
    options: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    encoding: EncodingChoice = DOUBLE
    factors: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"a variant's name must be text, not {self.name!r}")
        refuse_other_encoding(f"variant {self.name}: encoding", self.encoding)
        if self.algorithm is None:
            vars(self)["algorithm"] = self.name

    def build(self) -> Algorithm:
        """Build a fresh algorithm, which shares no state with any other run.

        Returns
        -------
        pymoo Algorithm
            With copies of the options.

        Raises
        ------
        InputError
            If the name or an option is refused, or what is built is no pymoo algorithm.
        """
        given = copy.deepcopy(dict(self.options))
        paths = {key.removeprefix("."): given.pop(key) for key in list(given) if "." in key}
        # Default operators are shared, and some learn or are tuned.
        built = copy.deepcopy(self._switched(given))
        known = flatten(get_params(built, only_active=False)) if paths else {}
        for path, value in paths.items():
            one_of(f"variant {self.name}: a parameter", path, known)
            known[path].set(value)
        return built

    def _switched(self, options: dict[str, Any]) -> Algorithm:
        """The algorithm, with the parts that True and False among the options stand for."""
        defaults = _defaults_of(self.algorithm)
        switches = {
            key: options.pop(key)
            for key in COMPONENTS
            # A keyword whose default is a bool is a switch of the maker's own.
            if isinstance(options.get(key), bool) and not isinstance(defaults.get(key), bool)
        }
        on = [key for key, is_on in switches.items() if is_on]
        options |= {key: None for key in switches if key not in on}
        options |= _idbos([key for key in on if defaults.get(key) is inspect.Parameter.empty])
        built = self._built(options)
        lacking = [key for key in on if getattr(built, key, None) is None]
        return self._built(options | _idbos(lacking)) if lacking else built

    def _built(self, options: dict[str, Any]) -> Algorithm:
        try:
            if isinstance(self.algorithm, str):
                built = get_algorithm(self.algorithm, **options)
            elif isinstance(self.algorithm, Algorithm):
                if options:
                    raise InputError(
                        f"a ready algorithm cannot take {', '.join(options)}: give its class"
                    )
                built = copy.deepcopy(self.algorithm)
            else:
                built = self.algorithm(**options)
        except (TypeError, InputError) as error:
            raise InputError(f"variant {self.name}: {error}") from None
        if not isinstance(built, Algorithm):
            raise InputError(f"variant {self.name}: {built!r} is not a pymoo algorithm")
        return built

    def policy(self) -> Any:
        """The policy that it stands for in a live study.

        Returns
        -------
        str, function or pymoo Algorithm
            A built-in policy's name, a copy of your own rule, or else what `build` gives.
        """
        own = self.algorithm
        is_rule = own in BUILT_IN_POLICIES if isinstance(own, str) else _needs_arguments(own)
        return copy.deepcopy(own) if is_rule and not self.options else self.build()

    @property
    def parameters(self) -> dict[str, float]:
        """The numeric options, which a sensitivity plot can have on an axis."""
        return {
            key: float(value)
            for key, value in self.options.items()
            if isinstance(value, Real) and not isinstance(value, bool)
        }


def grid(algorithm: Any, /, **axes: Sequence[Any] | Mapping[str, Any]) -> list[Variant]:
    """A variant for every combination of the axes' values. Each axis becomes a factor.

    Parameters
    ----------
    algorithm : str, class or function
        As in `Variant`.
    **axes : list, or dict of labels to values
        The values of an option of the algorithm, or of `encoding`. The first is the baseline.
        True and False switch a part on and off. The options are checked when a variant is built.

    Returns
    -------
    list of Variant
        Each is named after the algorithm and its levels. The last axis changes fastest.

    Raises
    ------
    InputError
        If an axis lists no values, or an encoding is unknown.

    Examples
    --------
    >>> from tssp_pymoo.studies import grid
    >>> for variant in grid("idbo", s=[2, 0.5], neighbourhood=[True, False]):
    ...     print(variant.name)
    idbo s=2 neighbourhood=on
    idbo s=2 neighbourhood=off
    idbo s=0.5 neighbourhood=on
    idbo s=0.5 neighbourhood=off
    """
    labelled = [_labelled(key, values) for key, values in axes.items()]
    variants = []
    for choice in product(*labelled):
        options = {key: value for key, (_, value) in zip(axes, choice, strict=True)}
        factors = {key: str(label) for key, (label, _) in zip(axes, choice, strict=True)}
        encoding = options.pop("encoding", DOUBLE)
        name = label_of(algorithm) + levels_in_words(factors)
        variants.append(Variant(name, algorithm, options, encoding=encoding, factors=factors))
    return variants


def levels_in_words(factors: Mapping[str, str]) -> str:
    """What ends the name of a grid's variant."""
    return "".join(f" {factor}={level}" for factor, level in factors.items())


def short_labels(factors: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    """By variant: its name without what all variants share, for a figure or a journal's table."""
    levels = [set(own.items()) for own in factors.values() if own]
    shared = set.intersection(*levels) if len(levels) > 1 else set()
    heads = {name: name.removesuffix(levels_in_words(own)) for name, own in factors.items()}
    has_one_head, labels = len(set(heads.values())) == 1 < len(heads), {}
    for name, own in factors.items():
        rest = levels_in_words({k: v for k, v in own.items() if (k, v) not in shared})
        label = ("" if has_one_head else heads[name]) + rest
        labels[name] = label.strip() or name if heads[name] != name else name
    return labels if len(set(labels.values())) == len(labels) else {name: name for name in factors}


def _defaults_of(maker: Any) -> dict[str, Any]:
    parameters = inspect.signature(maker).parameters if callable(maker) else {}
    return {name: own.default for name, own in parameters.items()}


def _idbos(parts: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(get_algorithm("idbo-ls"), name) for name in parts}


def _needs_arguments(function: Any) -> bool:
    """Whether it is a function that needs arguments. A rule does, and an algorithm's maker not."""
    if isinstance(function, type | Algorithm) or not callable(function):
        return False
    parameters = inspect.signature(function).parameters.values()
    return any(p.default is p.empty and p.kind < p.VAR_POSITIONAL for p in parameters)


def _labelled(key: str, values: Any) -> list[tuple[str, Any]]:
    if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
        raise InputError(f"the grid's {key} must list its values, not be {values!r}")
    if isinstance(values, Mapping):
        return list(values.items())
    return [(label_of(value), value) for value in values]
