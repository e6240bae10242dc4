"""Each demo checks its own result. Here it runs as a notebook, and as a script on two ranks."""

import ast
import re
from importlib import import_module

import jupytext
import nbclient
import pytest
from helpers import ROOT, launch

pytestmark = pytest.mark.serial
DEMOS = pytest.mark.parametrize(
    "demo", sorted((ROOT / "demos").glob("demo_*.py")), ids=lambda path: path.stem
)


@DEMOS
@pytest.mark.long(unless="plate_eso")
def test_as_a_notebook(tmp_path, demo):
    (tmp_path / "cases").symlink_to(demo.with_name("cases"))
    notebook = jupytext.read(demo)
    nbclient.execute(notebook, cwd=str(tmp_path), kernel_name="python3", timeout=200)
    assert notebook.cells[0].cell_type == "markdown" and "$" in notebook.cells[0].source
    assert "assert" in notebook.cells[-1].source
    shown = [each.get("data", {}) for cell in notebook.cells for each in cell.get("outputs", [])]
    assert any("image/png" in each or "<img" in each.get("text/html", "") for each in shown)
    # A notebook prints an error in a picture, and goes on.
    assert not any(o.output_type == "error" for c in notebook.cells for o in c.get("outputs", []))


@DEMOS
@pytest.mark.slow(unless="demo_own_")
@pytest.mark.long
@pytest.mark.timeout(600)
def test_on_two_ranks(tmp_path, demo):
    run = launch(demo, ranks=2, cwd=tmp_path, limit=550)
    assert run.returncode == 0, run.stderr


@DEMOS
def test_it_uses_public_names_alone(demo):
    nodes = list(ast.walk(ast.parse(demo.read_text())))
    assert not [
        n.attr for n in nodes if isinstance(n, ast.Attribute) and re.match("_[a-z]", n.attr)
    ]
    imported = [n for n in nodes if isinstance(n, ast.ImportFrom) and "dolfinx_eso" in n.module]
    assert all(name.name in import_module(n.module).__all__ for n in imported for name in n.names)


@pytest.mark.parametrize(("name", "most"), [("own_forms", 59), ("own_rule", 33)])
def test_a_users_own_idea_takes_few_lines(name, most):
    cells = jupytext.read(ROOT / "demos" / f"demo_{name}.py").cells
    assert sum(len(each.source.splitlines()) for each in cells if each.cell_type == "code") <= most
