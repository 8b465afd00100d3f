"""The time of the chapters' bifurcation diagrams, with the search for cycles."""

from __future__ import annotations

from functools import partial

from timing import race, report

import lakefish as lf


def draw(model: lf.Model, name: str, span: tuple[float, float]) -> object:
    return lf.bifurcations(model, name, span).cycles


if __name__ == "__main__":
    papers = lf.papers
    for paper, model, name, span in [
        ("hyacinth", papers.hyacinth.model, "alpha", (0, 1)),
        ("pollution", papers.pollution.model.with_parameters(alpha=0.1, beta=0.04), "d1", (0, 0.8)),
        ("toxicant", papers.toxicant.cases["living"], "alpha", (1, 6)),
        ("taxation", papers.taxation.model, "tau2", (0, 1200)),
        ("reserve", papers.reserve.model, "sigma", (0, 1.5)),
    ]:
        (seconds,) = race(partial(draw, model, name, span), rounds=1)
        report(f"{paper} against {name}", seconds, "s", "5")
