"""The two tests by which a chapter backs what it says: of a formula, and of a printed number."""

from __future__ import annotations

import re
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import sympy as sp

from ..core.budget import limited
from ..core.errors import LakefishError, shown
from ..numerics.fractions import fraction

_HALF_A_UNIT = 0.5000001  # a tie may round either way, and the value itself has been rounded


def _exact(formula: Any) -> Any:
    """Read each decimal as the fraction that it stands for: 0.1 times 0.1 is then 0.01."""
    formula = sp.sympify(formula, strict=True)
    return formula.xreplace({n: sp.Rational(*fraction(float(n))) for n in formula.atoms(sp.Float)})


def same(left: Any, right: Any) -> bool:
    """Whether SymPy can show two formulas, or two matrices, to be equal for all values.

    For ratios of polynomials with rational coefficients, False also proves that they differ. A
    decimal counts as the simplest number that rounds to it.

    Example:
        >>> x = sp.Symbol("x")
        >>> same((x**2 - 1) / (x - 1), x + 1), same(x**2, 2 * x)
        (True, False)
    """
    if isinstance(left, str) or isinstance(right, str):
        raise LakefishError("same compares SymPy formulas, not text.")
    difference = _exact(left) - _exact(right)
    with limited("The comparison"):
        return all(map(_vanishes, difference if difference.is_Matrix else [difference]))


def _vanishes(formula: sp.Expr) -> bool:
    """Whether a formula's numerator is zero."""
    # A ring of polynomials multiplies out several times quicker than `expand`. It refuses a root,
    # a logarithm and the like.
    if formula.is_commutative:
        with suppress(ValueError):
            polynomials = sp.ring(sorted(formula.free_symbols, key=str), sp.QQ)[0]
            return not polynomials.from_expr(formula.as_numer_denom()[0])
    numerator = sp.expand(sp.numer(sp.together(formula)))
    return bool(numerator == 0 or sp.simplify(numerator) == 0)


def rounds_to(values: Any, printed: str) -> bool:
    """Whether numbers agree with ``printed`` to the last digit that it shows.

    ``printed`` has one number for each value, with spaces between. Write ``1.2692e5`` for a
    126920 whose last zero only fills a place.

    Example:
        >>> rounds_to([2 / 3, 192.7803], "0.67 192.78"), rounds_to(2 / 3, "0.66")
        (True, False)
    """
    found = flat(values)
    try:
        targets = [Decimal(word) for word in re.split(r"[\s;]+", printed.strip().replace("−", "-"))]
        units = [10.0 ** int(target.as_tuple().exponent) for target in targets]
    except (InvalidOperation, ValueError, AttributeError):
        raise LakefishError(
            f"The printed numbers must be text such as '0.50 12', not {shown(printed)}."
        ) from None
    if len(targets) != len(found):
        raise LakefishError(f"There are {len(found)} values but {len(targets)} printed numbers.")
    return all(
        abs(value - float(target)) <= unit * _HALF_A_UNIT
        for value, target, unit in zip(found, targets, units, strict=True)
    )


def flat(values: Any) -> list[float]:
    """Return the numbers in a number, a mapping such as a state, or any nesting of lists."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if hasattr(values, "keys"):
        values = values.values()
    if isinstance(values, str | complex):
        raise LakefishError(f"Expected real numbers, not {shown(values)}.")
    if hasattr(values, "__iter__"):
        return [number for part in values for number in flat(part)]
    return [float(values)]
