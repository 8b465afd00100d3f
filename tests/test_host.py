"""The package is a good guest in a reader's program: threads, Ctrl-C, and any console."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import flint
import numpy as np
import pytest

import lakefish as lf


def test_threads_agree_with_one_and_leave_no_trace(rosenzweig):
    def work(K):
        model = rosenzweig.with_parameters(K=K)
        irrational = lf.papers.toxicant.model.with_parameters(r=K).equilibria()
        start = {"x": 1, "y": 1}
        run, cycle = model.simulate(start, 200), lf.limit_cycle(model, start)
        return run.final["x"], cycle.period, irrational[-1].state["X"]

    sizes = np.linspace(3, 5, 8)
    alone = list(map(work, sizes))
    filters, precision, interval = list(warnings.filters), flint.ctx.prec, sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(work, sizes)) == alone
    finally:
        sys.setswitchinterval(interval)
    assert warnings.filters == filters and flint.ctx.prec == precision


def competitors(count):
    pressure = np.random.default_rng(0).uniform(0.1, 1, (count, count)).round(2)
    crowds = [" - ".join(f"{a} x{j}" for j, a in enumerate(row)) for row in pressure]
    return lf.Model({f"x{i}": f"x{i}(r - {crowd})" for i, crowd in enumerate(crowds)}, {"r": 1})


FISHING = lf.Model({"x": "x - x y - 0.4 x w", "y": "-y + x y - 0.2 y w"}, {"w": 0})
ROSSLER = lf.Model({"x": "-y - z", "y": "x + 0.2y", "z": "0.2 + z(x - c)"}, {"c": 5.7})
START = {"x": 1, "y": 1, "z": 1}
PLAN = {"minimize": "(x - 1)^2 + (y - 1)^2", "initial": {"x": 0.5, "y": 0.7}, "t_end": 12}
RENT = "(p1 q1 x - c1)E1"
LONG_CALLS = {
    "simulate": lambda: ROSSLER.simulate(START, 5000),
    "cycle": lambda: lf.limit_cycle(ROSSLER, START),
    "sweep": lambda: lf.sweep(ROSSLER, {"c": np.linspace(4, 6, 9000)}, initial=START, t_end=300),
    "equilibria": lambda: competitors(14).equilibria(),
    "diagram": lambda: lf.bifurcations(lf.papers.taxation.model, "tau1", (0, 2000), samples=900),
    "collocation": lambda: lf.optimal_control(FISHING, {"w": (0, 1)}, **PLAN, intervals=4000),
    "forward-backward": lambda: lf.optimal_control(
        FISHING, {"w": (0, 1)}, **PLAN, method="sweep", intervals=400
    ),
    "steady": lambda: [
        lf.optimal_steady_state(lf.papers.taxation.model, {"tau1": (0, 900)}, maximize=RENT)
        for _ in range(50)
    ],
}


@pytest.mark.skipif(os.name == "nt", reason="Windows has no timer of processor time")
@pytest.mark.parametrize("seconds", [0.05, 0.3, 0.7])
@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_stops_a_long_call(name, seconds, monkeypatch):
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread hears signals")
    import casadi  # noqa: F401  an import that is cut short would spoil other tests

    # The timer counts this process's own work, so a busy machine changes nothing.
    earlier = signal.signal(signal.SIGVTALRM, lambda *_: signal.raise_signal(signal.SIGINT))
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    # Python itself drops an interrupt that lands in a finalizer. A reader then presses again.
    monkeypatch.setattr(
        sys, "unraisablehook", lambda _: signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)
    )
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
            while signal.getitimer(signal.ITIMER_VIRTUAL)[0]:  # a quick machine calls it again
                with contextlib.suppress(lf.LakefishError):
                    LONG_CALLS[name]()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, earlier)
        signal.signal(signal.SIGINT, usual)


INTERRUPTED = """
import contextlib, gc, signal, warnings
import lakefish as lf
warnings.simplefilter("ignore")
model = lf.Model({"x": "-y - z", "y": "x + 0.2y", "z": "0.2 + z(x - 5.7)"})
start = dict.fromkeys("xyz", 1)
model.simulate(start, 1)
signal.signal(signal.SIGALRM, signal.default_int_handler)
gc.freeze()
gc.disable()
for moment in range(200):
    with contextlib.suppress(KeyboardInterrupt):
        signal.setitimer(signal.ITIMER_REAL, 0.003 + moment * 1e-5)
        model.simulate(start, 500)
        signal.setitimer(signal.ITIMER_REAL, 0)
    gc.collect()
"""


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such timer")
def test_ctrl_c_at_any_moment_leaves_the_memory_sound():
    checked_memory = os.environ | {"PYTHONMALLOC": "debug"}
    assert subprocess.run([sys.executable, "-c", INTERRUPTED], env=checked_memory).returncode == 0


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "utf-8"])
def test_results_print_on_any_console(encoding):
    script = (
        "import lakefish as lf\n"
        "m = lf.Model({'x': 'x(1 - x/K) - x y/(1 + x)', 'y': '0.5x y/(1 + x) - \\u03bc y'},"
        " {'K': 2, '\\u03bc': 0.2})\n"
        "print(m, m.equilibria(), m.equilibria()[1], lf.parameter_table(m))"
    )
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment)
    minus, mu = "−μ" if encoding == "utf-8" else ("-", "mu")
    assert f"{minus}0.2" in output.decode(encoding) and f"{mu} " in output.decode(encoding)
