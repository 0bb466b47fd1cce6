"""`help()` and an editor must be enough to use the package."""

import ast
import dataclasses
import doctest
import inspect
import re
import textwrap
from functools import cached_property

import docstring_parser
import pytest

import tssp_pymoo
from tssp_pymoo import algorithms, operators, plotting, studies

PUBLIC = {
    name: getattr(module, name)
    for module in (tssp_pymoo, algorithms, operators, plotting, studies)
    for name in module.__all__
    if callable(getattr(module, name))
}
ENTRY_POINTS = "solve replan simulate load_instance generate_instance Dispatcher TSSP IDBO"
ENTRY_POINTS += " Instance Order Rack check_schedule run_study grid"


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("tssp_pymoo")


def own_docstring(thing):
    """As it is written. A class may inherit one, and a dataclass makes one up."""
    source = ast.parse(textwrap.dedent(inspect.getsource(thing)))
    return ast.get_docstring(source.body[0]) or ""


def members(kind):
    """Its public methods and properties, without those that it has from other libraries."""
    found = {}
    for base in filter(is_ours, reversed(kind.__mro__)):
        for name, member in vars(base).items():
            if isinstance(member, cached_property):
                member = member.func
            member = getattr(member, "fget", None) or getattr(member, "__func__", member)
            if inspect.isfunction(member) and is_ours(member) and not name.startswith("_"):
                found[name] = member
    if getattr(kind, "_is_protocol", False) and "__call__" in vars(kind):
        found["__call__"] = kind.__call__
    return found


def to_explain(thing):
    if not inspect.isclass(thing):
        names = [*inspect.signature(thing).parameters]
    elif getattr(thing, "_is_protocol", False) or issubclass(thing, Exception):
        names = []
    else:
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        names = [*inspect.signature(thing).parameters, *(field.name for field in fields)]
    return {name for name in names if name not in ("self", "cls") and not name.startswith("_")}


def faults(thing):
    if not (text := own_docstring(thing)):
        return ["no docstring of its own"]
    parsed = docstring_parser.parse(text, docstring_parser.Style.NUMPYDOC)
    entries = [entry for entry in parsed.params if entry.description]
    explained = {name for entry in entries for name in re.findall(r"\w+", entry.arg_name)}
    found = [f"{name} is not explained" for name in sorted(to_explain(thing) - explained)]
    if inspect.isfunction(thing):
        found += [f"{name} is no parameter" for name in sorted(explained - to_explain(thing))]
        returns = inspect.signature(thing).return_annotation not in (None, "None")
        if returns and to_explain(thing) and not parsed.many_returns:
            found.append("what it returns is not explained")
    return found


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_explains_itself_and_every_parameter(name):
    things = {name: PUBLIC[name]}
    if inspect.isclass(PUBLIC[name]):
        things |= {f"{name}.{own}": member for own, member in members(PUBLIC[name]).items()}
    assert {name: found for name, thing in things.items() if (found := faults(thing))} == {}


def test_what_is_missing_is_found():
    @dataclasses.dataclass
    class Bare:
        column: int

    def partly(column, layer) -> int:
        """A slot's number.

        Parameters
        ----------
        column : int
            From the left.
        layer : int
        row : str
            Which side.
        """

    assert faults(Bare) == ["no docstring of its own"]
    assert faults(partly) == [
        "layer is not explained",
        "row is no parameter",
        "what it returns is not explained",
    ]


@pytest.mark.parametrize("name", PUBLIC)
def test_each_default_stands_with_its_own_parameter(name):
    assert not re.search(
        r"^\s*\w+, .* : .*default .* and ", own_docstring(PUBLIC[name]), re.MULTILINE
    )


@pytest.mark.parametrize(
    "name", [n for n in PUBLIC if n in ENTRY_POINTS.split() or ">>>" in own_docstring(PUBLIC[n])]
)
def test_the_example_in_a_docstring_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(own_docstring(PUBLIC[name]), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed
