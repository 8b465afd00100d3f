import pytest
import sympy as sp
from markdown_it import MarkdownIt

import lakefish as lf
from lakefish.plotting.tables import figures
from lakefish.plotting.typeset import latex


def test_a_label_stays_text_in_a_table():
    label = "<b>a</b> | *b* $c$ [d](e)"
    table = lf.parameter_table(lf.Model({"x": "r"}, {"r": 1}, labels={"r": label}))
    html = MarkdownIt().enable("table").render(table._repr_markdown_())
    assert "&lt;b&gt;a&lt;/b&gt; | *b* $c$ [d](e)" in html and html.count("<td") == 3


@pytest.mark.parametrize(
    ("name", "shown"), [("gamma1", r"\gamma_{1}"), ("xdot", r"\mathit{xdot}"), ("E", "E")]
)
def test_names_in_latex(name, shown):
    assert latex(sp.Symbol(name)) == shown


@pytest.mark.parametrize(
    ("value", "text"), [(-0.0, "0"), (1234567.8, "1234568"), (-2e-7, "−2e−7"), (1 - 2j, "1 ± 2i")]
)
def test_figures(value, text):
    assert figures(value) == text


def test_the_checks_can_fail():
    x = sp.Symbol("x")
    assert lf.same(sp.sin(x) ** 2, 1 - sp.cos(x) ** 2) and not lf.same(x / (1 + x), x)
    assert lf.rounds_to(126923, "1.2692e5") and not lf.rounds_to(126923, "126920")
    assert not lf.rounds_to(float("nan"), "0")
    with pytest.raises(lf.LakefishError, match="2 values but 1"):
        lf.rounds_to([1, 2], "1")


def test_a_model_prints_as_it_would_be_written():
    model = lf.Model({"x": "x r - (a + b) x - (1 - c) x^2"}, dict.fromkeys("rabc", 1))
    shown = model._repr_latex_().replace(r"\left", "").replace(r"\right", "").replace(" ", "")
    assert "=rx-" in shown and "-x(a+b)" in shown and "-x^{2}(1-c)" in shown


def test_decimals_are_compared_as_they_were_typed():
    x = sp.Symbol("x")
    assert lf.same((x + 0.1) ** 2, x**2 + 0.2 * x + 0.01)
    assert lf.same(sp.Matrix([0.1 * 3 * x, 0.5]), sp.Matrix([3 * x / 10, sp.S.Half]))
    assert not lf.same((x + 0.1) ** 2, x**2 + 0.2 * x + 0.0100000001)


def test_formulas_that_are_no_ratios_of_plain_polynomials_are_compared_too():
    x, a, b = sp.Symbol("x"), *sp.symbols("a b", commutative=False)
    assert lf.same(sp.sqrt(2) * (x + 1), sp.sqrt(2) * x + sp.sqrt(2))
    assert lf.same(sp.log(2) + sp.log(3), sp.log(6)) and not lf.same(sp.pi, 3)
    assert not lf.same(a * b, b * a) and not lf.same(x, sp.Symbol("x", positive=True))
