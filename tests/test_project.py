"""The examples, the docs' commands, and the promises about the package's shape."""

import ast
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from importlib import import_module

import pytest
from helpers import ROOT

import tssp_pymoo

LAYERS = "model files core problems search operators algorithms exact planning live plotting"
LAYERS += " studies cli"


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


def test_the_commands_of_the_shift_page_run(tssp, tmp_path):
    shutil.copytree(ROOT / "problems", tmp_path / "problems")
    lines = "".join(blocks("docs/shift.md", "sh")).replace("\\\n", "").splitlines()
    assert len(lines) >= 4
    for line in lines:
        program, *arguments = shlex.split(line)
        assert (program, tssp(*arguments)[0]) == ("tssp", 0), line
    last = tssp_pymoo.load_schedule("breakdown.json").instance
    assert (last.shift.down, last.shift.urgent) == ("left", {"X1", "X2"})


def test_the_solving_page_shows_what_its_command_prints(tssp):
    printed = [
        line.rstrip()
        for line in tssp(*blocks("docs/solving.md", "sh")[0].split()[1:])[1].splitlines()
    ]
    assert "\n".join(["...", *printed[-6:], ""]) == blocks("docs/solving.md", "text")[0]


def test_the_task_list_page_shows_what_its_command_prints(tssp, tmp_path):
    shutil.copytree(ROOT / "problems", tmp_path / "problems")
    _, *arguments = shlex.split(blocks("docs/tasks.md", "sh")[0].replace("\\\n", ""))
    printed = [line.rstrip() for line in tssp(*arguments)[1].splitlines()]
    assert "\n".join(printed[2:9]) + "\n...\n" == blocks("docs/tasks.md", "text")[0]


@pytest.mark.parametrize(
    ("page", "file"), [("README.md", "plan.json"), ("docs/python.md", "plan.html")]
)
def test_the_manuals_python_runs(page, file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks(page, "python")), {})
    assert "R2" in (tmp_path / file).read_text("utf-8")


def test_each_layer_imports_only_from_those_above_it():
    order, upward = LAYERS.split(), set()
    for rank, layer in enumerate(order):
        for path in (ROOT / "tssp_pymoo" / layer).glob("*.py"):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                parts = (node.module or "").split(".") if isinstance(node, ast.ImportFrom) else []
                if parts[:1] == ["tssp_pymoo"] and parts[1:] and order.index(parts[1]) > rank:
                    upward.add((path.name, node.module))
    assert upward == {("schedule.py", "tssp_pymoo.files.schedules")}


def test_every_public_name_exists_and_is_documented():
    from tssp_pymoo import algorithms, operators, plotting, studies

    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    for module in (tssp_pymoo, algorithms, operators, plotting, studies):
        for name in module.__all__:
            assert getattr(module, name)
            assert re.search(rf"`{name}\b", manual), name


@pytest.mark.parametrize("page", ["docs/tutorial.md", "docs/extending.md"])
def test_a_page_prints_what_it_shows(page, tmp_path):
    (tmp_path / "page.py").write_text("".join(blocks(page, "python")), "utf-8")
    command = [sys.executable, "-X", "utf8", "page.py"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=True)
    assert ran.stdout == "".join(blocks(page, "text"))


def test_the_claims_are_the_figures_of_the_stored_results(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    page, claims = (ROOT / "docs/claims.md").read_text("utf-8"), import_module("claims")
    for name, text in claims.sections().items():
        assert f"<!-- {name} -->\n{text}\n<!-- /{name} -->" in page, name
