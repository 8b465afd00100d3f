"""Pseudo-arclength continuation: follow one branch from one of its points, in one direction."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ..codegen import Array
from .curve import LOG_UNIT, Face, Node, between

STEP = 0.02
_MOST_STEPS = 3000

Ending = Literal["range", "boundary", "infinity", "closed", "stalled"]


def trace(face: Face, first: Node) -> tuple[list[Node], Ending]:
    """Return the nodes from ``first`` along its tangent, and why they end."""
    nodes, step, crossing = [first], STEP / 8, np.inf
    highest = lowest = first.w[:-1]
    while len(nodes) < _MOST_STEPS and step > 1e-10:
        here = nodes[-1]
        there, at_end = _advance(face, here, step)
        turn = 1.0 if there is None else np.linalg.norm((there.tangent - here.tangent) / here.units)
        if there is None or (turn > 0.15 and step > 1e-7):  # a corner is taken in a tiny step
            step /= 2
            continue
        if step > 1e-5 and here.orientation * there.orientation < 0:
            step /= 2  # another branch crosses here, or only comes close: look closely
            continue
        if step > max(crossing, 1e-5) and np.array_equal(here.growth > 0, there.growth > 0):
            step = 0.7 * crossing  # a crossing was due: this may be a branch that passes close by
            continue
        if len(nodes) > 8 and passes(face, [here, there], first.w):
            return [*nodes, first], "closed"
        nodes.append(there)
        if at_end:
            return nodes, "range"

        # Toward zero or infinity the parameter comes to rest, while a logarithm runs on.
        logs, slope = there.w[:-1], abs(there.tangent[-1] / there.units[-1])
        highest, lowest = np.maximum(highest, logs), np.minimum(lowest, logs)
        heading = there.tangent[:-1] / LOG_UNIT
        resting = slope < 1e-6 and slope <= abs(here.tangent[-1] / here.units[-1])
        if np.any((heading < -0.05) & (logs < highest - (4 if resting else 80))):
            return nodes, "boundary"
        if np.any((heading > 0.05) & (logs > lowest + (12 if resting else 80))):
            return nodes, "infinity"

        longest = STEP / max(slope, 0.3 if slope > 1e-2 else 0.1)
        # Go only just past a change of stability, so as not to jump over two.
        crossing = _next_crossing(here, there)
        step = min(step * (2 if turn < 0.05 else 1), longest, max(1.5 * crossing, 1e-5))
    return nodes, "stalled"


def _advance(face: Face, here: Node, step: float) -> tuple[Node | None, bool]:
    """Predict along the tangent and correct across it, but land exactly on an end of the range."""
    low, high = face.family.span
    guess, normal = here.w + step * here.tangent, here.tangent
    if at_end := not low < guess[-1] < high:
        end = low if guess[-1] <= low else high
        guess = here.w + (end - here.p) / here.tangent[-1] * here.tangent
        guess[-1] = end
        normal = np.eye(len(guess))[-1] * here.units
    w = face.correct(guess, normal)
    if w is None or np.linalg.norm((w - guess) / here.units) > step + 1e-8:
        return None, False
    if at_end:
        w[-1] = guess[-1]
    return (face.node(w, here.tangent) if low <= w[-1] <= high else None), at_end


def _next_crossing(a: Node, b: Node) -> float:
    """Estimate how far beyond ``b`` an eigenvalue will cross the imaginary axis."""
    now, change = b.growth, b.growth - a.growth
    scale = np.abs(np.concatenate(b.spectra))
    closing = (now * change < 0) & (np.abs(now) > 1e-8 * scale)
    length = np.linalg.norm((b.w - a.w) / a.units)
    return float(np.min(-now[closing] / change[closing], initial=1e9) * length)


def passes(face: Face, nodes: list[Node], w: Array) -> bool:
    """Whether the branch through ``nodes`` goes through the equilibrium ``w``."""
    units = face.units(w)
    places = (np.array([node.w for node in nodes]) - w) / units
    chords = np.diff(places, axis=0)
    lengths = (chords**2).sum(axis=1) + 1e-300
    shares = -(places[:-1] * chords).sum(axis=1) / lengths
    gaps = ((places[:-1] + shares.clip(0, 1)[:, None] * chords) ** 2).sum(axis=1)
    for k in np.flatnonzero((gaps < 0.003 * lengths + 1e-14) & (np.abs(shares - 0.5) < 0.5001)):
        guess, heading = between(nodes[k], nodes[k + 1], shares[k])
        heading = heading / np.linalg.norm(heading / units)
        guess = guess + heading * ((w - guess) / units @ (heading / units))
        found = face.correct(guess, heading)
        if np.linalg.norm(((guess if found is None else found) - w) / units) < 1e-6:
            return True
    return False
