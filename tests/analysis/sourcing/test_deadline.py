"""The time limit bounds all the work, and Ctrl-C ends it."""

import signal
import threading

import numpy as np
import pytest

import ripple_prob as rp
from benchmarks.sourcing import random_problem
from ripple_prob.analysis.sourcing import deadline, scip, solvers
from ripple_prob.analysis.sourcing.programme import Programme
from tests.analysis.sourcing.problems import single

pytestmark = pytest.mark.filterwarnings("ignore::ripple_prob.errors.RippleWarning")


class WorkClock:
    """A clock that moves only with work: a second for each programme made or batch of orders."""

    def __init__(self, monkeypatch):
        self.now = 0
        monkeypatch.setattr(deadline, "monotonic", lambda: self.now)
        for name in ("arrivals", "__init__"):
            monkeypatch.setattr(Programme, name, self.counted(getattr(Programme, name)))

    def counted(self, function):
        def counting(*arguments, **keywords):
            self.now += 1
            return function(*arguments, **keywords)

        return counting


@pytest.fixture
def clock(monkeypatch):
    return WorkClock(monkeypatch)


@pytest.mark.parametrize(
    ("count", "options"),
    [
        (60, {}),
        (60, {"window": 4}),
        (60, {"solver": "algorithm1"}),
        (18, {"solver": "enumeration"}),
        (18, {"solver": "enumeration", "window": 4}),
        (30, {"objective": "cvar"}),
        (30, {"objective": "expected", "at_capacity": True}),
        (30, {"objective": "expected", "solver": "algorithm1"}),
        (30, {"objective": "expected", "solver": "given", "start": "s0"}),
        (18, {"objective": "cvar", "solver": "enumeration"}),
    ],
)
@pytest.mark.slow
def test_work_stops_at_the_limit(monkeypatch, clock, count, options):
    monkeypatch.setattr(solvers, "_LEAST_RELAXED_CUTS", 1)
    plan = rp.source(random_problem(count, 52, 0), time_limit=20, **options)
    # Every step may finish the piece of work that it is on. In full, each run takes hundreds.
    assert clock.now < 20 + 60
    assert not plan.exact
    assert any("time_limit" in warning for warning in plan.warnings)


def test_an_enumeration_that_is_cut_short_has_a_true_gap(monkeypatch, clock):
    problem = random_problem(10, 6, 0)
    best = rp.source(problem, solver="enumeration")
    monkeypatch.setattr(solvers, "_CELLS_AT_ONCE", 1000)
    plan = rp.source(problem, solver="enumeration", time_limit=2)
    assert plan.cost * (1 - plan.gap) <= best.cost < plan.cost
    assert "not proven the best" in repr(plan)


def test_a_sampled_search_that_is_cut_short_has_a_true_gap(clock):
    problem = random_problem(8, 5, 0)
    options = {"objective": "expected", "headcount": 5, "samples": 200, "seed": 0}
    listed = rp.source(problem, solver="enumeration", **options).sets
    plan = rp.source(problem, time_limit=0, **options)
    cost = listed["cost"][listed["suppliers"].tolist().index(plan.suppliers)]
    assert cost * (1 - plan.gap) <= listed["cost"][0]
    assert "not proven the best on the 200 histories" in repr(plan)


@pytest.mark.parametrize("time_limit", [0, 10, 30])
def test_a_rolling_plan_that_runs_out_of_time_still_orders(clock, time_limit):
    problem = rp.example("epidemic")
    options = {"solver": "given", "start": problem.suppliers, "window": 4}
    whole = rp.source(problem, **options)
    began = clock.now
    hurried = rp.source(problem, time_limit=time_limit, **options)
    assert clock.now - began < began
    np.testing.assert_allclose(hurried.orders["quantity"], whole.orders["quantity"], atol=1e-9)


def test_a_last_choice_is_owned_up_to(clock):
    plan = rp.source(rp.example("epidemic"), solver="enumeration", window=4, time_limit=20)
    assert "chosen for the last time in period" in repr(plan)


def test_without_time_a_large_problem_has_a_good_plan_and_a_bound(clock):
    plan = rp.source(random_problem(300, 52, 0), time_limit=0)
    assert 0 < plan.gap < 0.01


def test_the_relaxation_as_a_start_leads_to_the_same_optimum(monkeypatch):
    problem = random_problem(10, 8, 0)
    monkeypatch.setattr(solvers, "_MOST_CELLS_FROM_EMPTY", 0)
    plan = rp.source(problem)
    assert plan.exact
    assert plan.suppliers == rp.source(problem, solver="enumeration").suppliers


def test_a_gap_of_everything_is_put_in_words(monkeypatch, clock):
    monkeypatch.setattr(solvers, "_CELLS_AT_ONCE", 1)
    plan = rp.source(rp.example("epidemic"), solver="enumeration", time_limit=0)
    assert plan.gap == 1
    assert "nothing is known of how much cheaper" in repr(plan)
    assert "100%" not in repr(plan)


def test_exposures_and_risk_keep_to_the_limit(clock):
    model = rp.Model(recovery=1)
    model.add_link("mine", "a", forward=0.5)
    lacking = rp.SourcingProblem.from_dict(single().to_dict() | {"risk_scale": 1})
    with pytest.raises(rp.TooLargeError, match="exposure of 'a'"):
        rp.source(lacking, network=model, time_limit=0)
    plan = rp.source(rp.example("epidemic"))
    risk = rp.sourcing_risk(plan, samples=100_000, time_limit=1)
    assert f"only {risk.samples:,} of 100,000" in risk.warnings[0]


class Stubborn:
    """Stands for SCIP inside a long linear programme: it notes a request to stop, and goes on."""

    def __init__(self, on_start):
        self.on_start = on_start
        self.asked_to_stop = False
        self.release = threading.Event()

    def getSolvingTime(self):
        return 2

    def setParam(self, name, value):
        self.limit = value

    def optimizeNogil(self):
        self.on_start()
        self.release.wait()

    def interruptSolve(self):
        self.asked_to_stop = True


@pytest.mark.slow
def test_ctrl_c_does_not_wait_for_the_solver():
    model = Stubborn(lambda: signal.raise_signal(signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            scip.optimise(model, deadline.Deadline.after(1000))
    finally:
        signal.signal(signal.SIGINT, handler)
        model.release.set()
    assert model.asked_to_stop


@pytest.mark.slow
def test_the_deadline_does_not_wait_for_the_solver(clock):
    model = Stubborn(lambda: setattr(clock, "now", 5))
    assert not scip.optimise(model, deadline.Deadline.after(5))
    model.release.set()
    assert (model.limit, model.asked_to_stop) == (2 + 5, True)
