"""The examples, the docs' commands, and the promises about the package's shape."""

import ast
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from importlib import import_module
from itertools import pairwise
from types import ModuleType

import pytest
from helpers import ROOT

import tssp_pymoo

LAYERS = "model files core problems search operators algorithms exact planning live sizing"
LAYERS += " plotting studies service cli"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These have no examples, or such that need a running service.
UNRUN = "benchmarks", "development", "glossary", "index", "model", "operating", "routes", "service"
UNRUN += ("tasks", "changelog")
PAGES = [page for page in PAGES if page.stem not in UNRUN]


@pytest.mark.parametrize("path", sorted((ROOT / "algorithms").glob("*.py")), ids=lambda p: p.name)
def test_each_example_runs_and_prints_a_result(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert re.search(r"\d", capsys.readouterr().out)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    ("name", "page"), [("ablation_grid", "studies"), ("new_algorithm", "extending")]
)
def test_the_docs_show_the_examples_as_they_are(name, page):
    assert (ROOT / f"algorithms/{name}.py").read_text() in blocks(f"docs/{page}.md", "python")


def examples_of(page):
    """Each block of code, with the output that is shown after it, if any."""
    found = re.findall(r"```(sh|python|text)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    for (language, code), (then, shown) in pairwise([*found, ("", "")]):
        if language != "text" and "pip install" not in code and "study fair" not in code:
            yield language, code, shown if then == "text" else None


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_print_what_it_shows(page, tssp, tmp_path, capsys, monkeypatch):
    for folder in ("problems", "experiments/results/fair"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.setitem(sys.modules, "__main__", script := ModuleType("__main__"))
    examples = list(examples_of(page))
    assert any(shown for *_, shown in examples)
    for language, code, shown in examples:
        printed = ""
        if language == "python":
            exec(code, vars(script))
            printed = capsys.readouterr().out
        for line in code.replace("\\\n", "").splitlines() * (language == "sh"):
            status, out, err = tssp(*shlex.split(line)[1:])
            assert status == 0, err
            printed += "".join(f"{line.rstrip()}\n" for line in out.splitlines())
        if shown:
            pattern = "(.*\n)*?".join(map(re.escape, shown.split("...\n")))
            assert re.fullmatch(pattern, printed), printed


def test_every_link_in_the_manual_leads_somewhere():
    for page in (*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")):
        for path, heading in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if heading:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
                assert heading in anchors, (page, path, heading)


def modules():
    """Each module's dotted name within the package, and all nodes of its source."""
    for path in (ROOT / "tssp_pymoo").glob("*/**/*.py"):
        parts = path.relative_to(ROOT / "tssp_pymoo").with_suffix("").parts
        name = ".".join(parts).removesuffix(".__init__")
        yield name, [*ast.walk(ast.parse(path.read_text("utf-8")))]


def test_each_layer_imports_only_from_those_above_it_and_no_imports_go_in_a_circle():
    order, sources, imports = LAYERS.split(), dict(modules()), defaultdict(set)
    for name, nodes in sources.items():
        for node in nodes:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("tssp_pymoo."):
                module = node.module.removeprefix("tssp_pymoo.")
                named = (f"{module}.{alias.name}" for alias in node.names)
                imports[name] |= {own if own in sources else module for own in named}
    rank = {name: order.index(name.partition(".")[0]) for name in sources}
    assert [(a, b) for a, own in imports.items() for b in own if rank[b] > rank[a]] == []
    TopologicalSorter(imports).prepare()  # raises CycleError


def test_no_folder_has_more_modules_than_can_be_seen_at_a_glance():
    counts = Counter(path.parent for path in (ROOT / "tssp_pymoo").rglob("*.py"))
    assert [folder.name for folder, count in counts.items() if count > 16] == []


def test_no_two_classes_have_one_name():
    nodes = (node for _, own in modules() for node in own if isinstance(node, ast.ClassDef))
    counts = Counter(node.name.lstrip("_") for node in nodes)
    assert [name for name, count in counts.items() if count > 1] == []


def test_a_solve_loads_only_what_it_needs():
    code = "import sys, tssp_pymoo.cli as cli, atexit; atexit.register(lambda: print(*sys.modules))"
    command = [sys.executable, "-c", f"{code}; cli.main(['solve', 'U10'])"]
    loaded = subprocess.check_output(command, text=True).split()
    assert "tssp_pymoo.search.annealer" in loaded
    assert not {"scipy.optimize", "tssp_pymoo.operators", "matplotlib", "fastapi"} & {*loaded}
    assert not {"openpyxl", "xlrd", "odfdo"} & {*loaded}


def test_every_public_name_exists_and_is_documented():
    from tssp_pymoo import algorithms, operators, plotting, studies

    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    for module in (tssp_pymoo, algorithms, operators, plotting, studies):
        for name in module.__all__:
            assert getattr(module, name)
            assert re.search(rf"`{name}\b", manual), name


def test_the_claims_are_the_figures_of_the_stored_results(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    page, claims = (ROOT / "docs/claims.md").read_text("utf-8"), import_module("claims")
    for name, text in claims.sections().items():
        assert f"<!-- {name} -->\n{text}\n<!-- /{name} -->" in page, name
