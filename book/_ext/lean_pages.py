"""A Sphinx extension that keeps the pages light, for readers on a poor connection."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

_UNUSED = ("thebe", "design-tabs", "sphinx-design")
_MATHJAX = {"tex-chtml.js", "input", "output", "ui", "a11y", "sre"}


def drop_unused_assets(app: Sphinx, page: str, template: str, context: Any, tree: Any) -> None:
    """Leave out what Jupyter Book adds to every page for features that the book does not use."""

    def wanted(asset: Any) -> bool:
        text = f"{asset.filename} {asset.attributes.get('body', '')}".lower()
        return not any(name in text for name in _UNUSED)

    for kind in ("script_files", "css_files"):
        context[kind] = list(filter(wanted, context.get(kind, [])))


def load_images_late(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Fetch a figure only when the reader comes near it."""
    for image in tree.findall(nodes.image):
        image["loading"] = "lazy"


def prune_mathjax(app: Sphinx, error: Exception | None) -> None:
    """Keep the one MathJax bundle that the pages load, and the parts that it can ask for."""
    for path in Path(app.outdir, "_static", "mathjax").glob("*"):
        if path.name not in _MATHJAX:
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("html-page-context", drop_unused_assets, priority=900)
    app.connect("doctree-resolved", load_images_late)
    app.connect("build-finished", prune_mathjax, priority=900)
    return {"parallel_read_safe": True}
