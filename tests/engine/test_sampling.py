import io
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import jagsmods as jm
from jagsmods.engine import sample as sampling
from jagsmods.engine.jags.chains import JagsChains
from jagsmods.engine.program import Program
from jagsmods.results.quantities import Quantities

COIN = "model { p ~ dbeta(1, 1)\n y ~ dbin(p, 10) }"


def run(code, monitors, data=None, inits=None, jobs=2, progress=False, places=None, **changes):
    def derive(nodes, _rng):
        quantities = Quantities()
        for name, values in nodes.items():
            quantities.add_node(name, values)
        return quantities

    settings = {
        "chains": 4,
        "draws": None,
        "burn_in": 50,
        "adapt": 50,
        "thin": 1,
        "seed": 1,
        "max_draws": 50_000,
    }
    program = Program(code, data or {}, lambda rng, _: inits(rng) if inits else {}, monitors, places or {})
    return sampling.sample(program, derive, sampling.Settings(**settings | changes), jobs, progress)[:2]


def test_one_seed_gives_the_same_draws_at_any_jobs():
    # These are the generators that are not safe on threads.
    code = """model { for (i in 1:20) {
        a[i] ~ dbin(0.3, 100 + 7 * i)
        b[i] ~ dpois(20 + i)
        c[i] ~ dgamma(2 + i, 1)
        d[i] ~ dbeta(i, 3) }
        total <- sum(a) + sum(b) + sum(c) + sum(d) }"""
    one, two, four = (run(code, ("total",), jobs=jobs, draws=3000)[0].arrays["total"] for jobs in (1, 2, 4))
    assert one.equals(two)
    assert one.equals(four)
    assert not one.equals(run(code, ("total",), draws=3000, seed=2)[0].arrays["total"])
    assert len(np.unique(one[:, 0])) == 4


def test_thinning_keeps_every_nth_draw_and_exactly_as_many_as_asked():
    every = run(COIN, ("p",), {"y": 3}, draws=303)[0].arrays["p"].to_numpy()
    third = run(COIN, ("p",), {"y": 3}, draws=101, thin=3)[0].arrays["p"].to_numpy()
    np.testing.assert_array_equal(third, every[:, ::3])


RIDGE = "model { a ~ dnorm(0, 1)\n b ~ dnorm(0, 1)\n y ~ dnorm(a + b, precision) }"


def test_a_slow_model_runs_on_until_it_converges():
    _, diagnostics = run(RIDGE, ("a",), {"y": 0, "precision": 40})
    assert diagnostics.converged
    assert diagnostics.draws > JagsChains.first_draws


def test_a_run_that_hits_the_cap_says_so():
    _, diagnostics = run(RIDGE, ("a",), {"y": 0, "precision": 1e5}, max_draws=1500)
    assert not diagnostics.converged
    assert diagnostics.draws == 1500
    assert "Raise max_draws" in str(diagnostics)


def test_one_chain_is_never_called_converged():
    _, diagnostics = run(COIN, ("p",), {"y": 3}, chains=1)
    assert not diagnostics.converged
    assert diagnostics.draws == JagsChains.first_draws
    assert "one chain" in str(diagnostics)


def test_constant_undefined_and_stuck_nodes_are_told_apart():
    code = """model { p ~ dbeta(1, 1)
        fixed <- 0.3
        ragged[2] <- p
        pinned ~ dnorm(0, 1)
        y ~ dnorm(pinned, 1.0E60) }"""
    _, diagnostics = run(code, ("fixed", "ragged", "pinned"), {"y": 0.5})
    assert diagnostics.table.status.to_dict() == {"fixed": "constant", "pinned": "stuck", "ragged[2]": "ok"}
    assert not diagnostics.converged


def test_a_jags_failure_keeps_the_draws_so_far():
    code = "model { u ~ dunif(0, 1)\n x ~ dpois(u - 0.0002) }"  # fails once in 5,000 iterations
    quantities, diagnostics = run(code, ("u", "x"), chains=2, draws=200_000, adapt=0, burn_in=0)
    assert 0 < quantities.arrays["u"].shape[1] < 200_000
    assert not diagnostics.converged
    assert "x ~ dpois" in str(diagnostics)


def test_ctrl_c_keeps_the_draws_so_far(monkeypatch):
    real = JagsChains.draw

    def draw_then_interrupt(self, draws, thin):
        if draws > 1:
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        real(self, draws, thin)

    if threading.current_thread() is not threading.main_thread():
        pytest.skip("signals reach the main thread only")
    monkeypatch.setattr(JagsChains, "draw", draw_then_interrupt)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        quantities, diagnostics = run(COIN, ("p",), {"y": 3}, draws=100_000, thin=10_000)
    finally:
        signal.signal(signal.SIGINT, before)
    assert 0 < quantities.arrays["p"].shape[1] < 100_000
    assert "interrupted" in str(diagnostics)
    monkeypatch.undo()
    assert run(COIN, ("p",), {"y": 3})[1].converged


@pytest.mark.parametrize(
    ("distribution", "adapt", "said"),
    [("dt(mu, 1, 4)", 10, True), ("dt(mu, 1, 4)", 500, False), ("dnorm(mu, 1)", 0, False)],
)
def test_unfinished_adaptation_is_noted(distribution, adapt, said):
    # JAGS's slice sampler needs 50 iterations, and a conjugate one none.
    code = f"model {{ mu ~ dnorm(0, 0.01)\n y ~ {distribution} }}"
    quantities, _ = run(code, ("mu",), {"y": 1}, adapt=adapt, draws=10)
    assert any("Adaptation was incomplete" in note for note in quantities.notes) == said


def test_the_wheels_own_modules_are_used_where_pyjags_would_miss_them_as_on_macos():
    script = f"""
import sys
from jagsmods.engine.jags import consoles
consoles._skip_pyjags_front_page()
from pyjags import modules
sys.platform = "darwin"
consoles.Consoles().compile(0, {COIN!r}, {{"y": 3}}, ("glm",))
print(modules.get_modules_dir())"""
    found = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert found.stdout.strip().endswith("pyjags/jags_modules"), found.stderr


def test_an_error_shows_the_line_and_the_users_row():
    code = "model {\n p ~ dbeta(1, 1)\n for (i in 1:2) {\n y[i] ~ dbin(p, 10)\n }\n}"
    with pytest.raises(jm.ModelError, match=r"(?s)y\[2\] is day 8.*>   4 \|  y\[i\] ~ dbin"):
        run(code, ("p",), {"y": [3, 12]}, places={"y": lambda i: f"day {i + 7}"})
    with pytest.raises(jm.ModelError, match=r"(?s)Unknown distribution.*>   2 \|"):
        run(code.replace("dbeta", "dbet"), ("p",), {"y": [3, 2]})


def test_initial_values_that_a_prior_rules_out_are_dropped_and_said():
    quantities, _ = run(COIN.replace("dbeta(1, 1)", "dunif(0.9, 1)"), ("p",), {"y": 3}, lambda _: {"p": 0.2})
    assert quantities.arrays["p"].min() >= 0.9
    assert "initial values of p" in quantities.notes[0]


def test_draws_that_would_not_fit_in_memory_are_refused():
    with pytest.raises(jm.DataError, match="more than 4 GB"):
        run(COIN, ("p",), {"y": 3}, draws=10**9)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(monkeypatch, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    run(COIN, ("p",), {"y": 3}, progress=True)
    assert ("left" in screen.getvalue()) if terminal else screen.getvalue() == ""


@pytest.mark.parametrize("bad", [{"chains": 0}, {"draws": 2.5}, {"thin": "2"}, {"seed": -1}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(jm.DataError, match=next(iter(bad))):
        run(COIN, ("p",), {"y": 3}, **bad)


def test_draws_that_would_not_fit_in_memory_are_refused_before_any_iteration():
    with pytest.raises(jm.DataError, match="Keep at most 134,217"):  # 4 GB over 4 chains of 1,000 numbers
        run("model { for (i in 1:1000) { x[i] ~ dnorm(0, 1) } }", ("x",), draws=10**6, burn_in=10**9)
