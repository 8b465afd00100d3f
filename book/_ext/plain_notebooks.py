"""Turn a chapter's cells into a notebook in plain Markdown, which any Jupyter can show."""

from __future__ import annotations

import html
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import nbformat
import pybtex.database
from sphinx.application import Sphinx

BIBLIOGRAPHY = Path(__file__).parents[1] / "references.bib"
# A stored widget has no kernel behind it, so an explorer keeps only its picture until it is run.
_LIVE = "application/vnd.jupyter.widget-view+json"
_NUMBERED = r"^\$\$ \(([\w-]+)\)$"  # the end of an equation that has a label


def executed(app: Sphinx, page: str) -> Any:
    """Return a page's executed notebook, or None if it has no code."""
    path = Path(vars(app.env)["mystnb_config"].output_folder, f"{page}.ipynb")
    notebook = nbformat.v4.reads(path.read_text("utf-8"))  # it was validated as it was written
    return notebook if any(cell.cell_type == "code" for cell in notebook.cells) else None


@cache
def _bibliography() -> Any:
    return pybtex.database.parse_string(BIBLIOGRAPHY.read_text("utf-8"), "bibtex").entries


def _citation(match: re.Match[str]) -> str:
    """Return "Authors (year)" for a citation in the text, and "(Authors, year)" for an aside."""
    cited = []
    for entry in (_bibliography()[key.strip()] for key in match[2].split(",")):
        names = [" ".join(person.last_names) for person in entry.persons.get("author", [])]
        who = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
        year = entry.fields.get("year", "undated")
        who = who or f"*{entry.fields['title']}*"
        cited.append(f"{who} ({year})" if match[1] == "t" else f"{who}, {year}")
    text = re.sub("[{}]", "", "; ".join(cited))
    return text if match[1] == "t" else f"({text})"


def _fold(match: re.Match[str]) -> str:
    return f"<details><summary>{html.escape(match[1])}</summary>\n\n{match[2]}\n\n</details>"


def plain(markdown: str, numbers: Mapping[str, int]) -> str:
    """Rewrite a chapter's MyST as Markdown that any Jupyter shows, with its equations' numbers."""
    rules: list[tuple[str, Any]] = [
        (r"\{cite:([pt])\}`([^`]+)`", _citation),
        (r"\{(?:doc|ref)\}`([^`<]+) <[^`>]+>`", r"\1"),
        (_NUMBERED, lambda found: f"\\tag{{{numbers[found[1]]}}}\n$$"),
        # An equation of another chapter has no number here, and goes by its label.
        (r"\{eq\}`([\w-]+)`", lambda found: f"({numbers.get(found[1], found[1])})"),
        (r"^```\{exercise\} ([^\n]+)\n:label: [^\n]+\n(.*?)^```$", r"### Exercise: \1\n\2"),
        (r"^```\{solution-start\}.*?^```$", "**Solution.**"),
        (r"^```\{solution-end\}\n```$", ""),
        (r"^:::\{dropdown\} ([^\n]+)\n(.*?)\n:::$", _fold),
        (r"^:::\{\w+\}\n(.*?)\n:::$", lambda found: "> " + found[1].replace("\n", "\n> ")),
        (r"^(\([\w-]+\)=|\{\.[^\n]*\})\n", ""),
    ]
    for pattern, replacement in rules:
        markdown = re.sub(pattern, replacement, markdown, flags=re.MULTILINE | re.DOTALL)
    return markdown.strip()


def serialized(cells: list[Any]) -> str:
    """Return a notebook of these cells, as text that is the same each time."""
    kept = []
    labels = re.findall(_NUMBERED, "\n".join(cell.source for cell in cells), re.MULTILINE)
    numbers = {label: number for number, label in enumerate(labels, 1)}
    for cell in cells:
        caption = cell.metadata.get("mystnb", {}).get("figure", {}).get("caption")
        folded = {"hide-cell", "hide-input"} & set(cell.metadata.get("tags", []))
        cell.metadata = {"jupyter": {"source_hidden": True}} if folded else {}
        if cell.cell_type == "markdown":
            cell.source = plain(cell.source, numbers)
        for output in cell.get("outputs", []):
            if output.get("data", {}).pop(_LIVE, None):
                output.data.pop("text/html", None)
        kept += [cell] if cell.source else []
        kept += [nbformat.v4.new_markdown_cell(plain(caption, numbers))] if caption else []
    for number, cell in enumerate(kept):
        cell["id"] = f"cell-{number}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return str(
        nbformat.writes(nbformat.v4.new_notebook(cells=kept, metadata={"kernelspec": kernel}))
    )
