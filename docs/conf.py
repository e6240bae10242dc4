"""Sphinx settings. The demos become pages, and the API comes from its docstrings."""

from pathlib import Path

import jupytext

from dolfinx_eso import __version__

project, release = "dolfinx_eso", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
autodoc_typehints, autodoc_member_order, napoleon_use_ivar = "none", "bysource", True

HERE = Path(__file__).parent
(HERE / "notebooks").mkdir(exist_ok=True)
for demo in (HERE.parent / "demos").glob("demo_*.py"):
    cells = jupytext.read(demo).cells
    parts = [
        c.source if c.cell_type == "markdown" else f"```python\n{c.source}\n```" for c in cells
    ]
    (HERE / "notebooks" / f"{demo.stem}.md").write_text("\n\n".join(parts) + "\n")
