"""What `auto` and `check` may spend on exactness, judged by estimates and counts of work."""

import itertools
import math
import threading
from concurrent.futures import CancelledError

import pytest

import ripple_prob as rp
from benchmarks.harness import random_links
from ripple_prob.model.case import Case
from ripple_prob.pgm import queries
from ripple_prob.pgm.decomposition import Decomposer
from ripple_prob.pgm.engines.exact import cost, listing
from ripple_prob.pgm.engines.exact.planning import forget_plans, plan_exact
from ripple_prob.runtime import parallel
from ripple_prob.runtime.settings import Settings
from tests.pgm.engines.models import ring

FIGURES = {"failure": 0.01, "recovery": 0.5, "forward": 0.3, "initial": 0.1, "value": 1}


def network_of(firms, links, periods, backward=0.0):
    links = random_links(firms, links)
    return rp.Model.from_tables(links, periods=periods, backward=backward, **FIGURES)


@pytest.fixture
def families(monkeypatch):
    """The families that planning decomposes, which is the first step of any plan."""
    made = []
    family = Decomposer.family

    def counted(self, period, variable, known):
        made.append((period, variable))
        return family(self, period, variable, known)

    monkeypatch.setattr(Decomposer, "family", counted)
    return made


@pytest.mark.slow
@pytest.mark.parametrize(
    ("firms", "density", "periods"), [*itertools.product([4, 14, 22, 400], [1, 1.5], [3, 12, 200])]
)
def test_auto_is_never_both_slow_and_far_slower_than_sampling(firms, density, periods, families):
    case = Case(network_of(firms, int(firms * density) - 1, periods, backward=0.1))
    settings = Settings(samples=10_240)
    for runs in (1, 300):
        families.clear()
        engine = queries.settled(settings, [(case.network, case.query)], runs).engine
        assert len(families) * cost.SECONDS_TO_PLAN_FACTOR < 0.5
        offers = queries.brief_offers(case.network, case.query, settings)
        exact = offers["exact"]
        seconds = exact.cost.seconds if isinstance(exact, queries.Plan) else math.inf
        if engine == "exact":
            assert seconds * runs < 1 or seconds < 3 * offers["sampling"].cost.seconds
        else:
            assert seconds * runs > 0.5
        if runs == 1:
            assert queries.likely_engine(offers) == engine


@pytest.mark.parametrize(
    ("firms", "links", "periods"), [(4, 4, 500), (12, 18, 52), (22, 21, 6), (200, 199, 3)]
)
def test_small_models_are_exact(firms, links, periods):
    case = Case(network_of(firms, links, periods))
    assert queries.answers_exactly(case.network, case.query, Settings())


def test_exactness_is_allowed_longer_where_sampling_takes_longer():
    case = Case(network_of(19, 28, 52, backward=0.1))
    assert not queries.answers_exactly(case.network, case.query, Settings())
    assert queries.answers_exactly(case.network, case.query, Settings(samples=10**7))


def test_check_gives_the_cost_of_a_long_exact_run():
    case = Case(network_of(20, 30, 50, backward=0.1))
    offers = queries.brief_offers(case.network, case.query, Settings(memory=4e9))
    assert offers["exact"].cost.seconds > 1
    assert queries.likely_engine(offers) == "sampling"


def test_check_does_not_unroll_a_large_network(families):
    result = rp.check(network_of(1500, 3000, 12))
    assert not families
    assert result.engine == "sampling"
    assert "a full search would take" in result.engines.loc["exact", "note"]


def test_a_long_buffer_is_refused_before_it_is_unrolled(families):
    model = rp.Model(20_000, **FIGURES)
    model.add_link("a", "b", buffer=10_000)
    assert not rp.check(model).engines.loc["exact", "feasible"]
    with pytest.raises(rp.TooLargeError):
        rp.infer(model, engine="exact")
    assert not families


@pytest.mark.slow
def test_histories_are_listed_once_for_settling_and_running(monkeypatch):
    listings = []
    start = listing._Listing.__init__
    monkeypatch.setattr(listing._Listing, "__init__", lambda *given: listings.append(start(*given)))
    model = rp.Model(4, rule="stock", recovery=0.5, value=1)
    model.add_firm("a", failure=0.1)
    model.add_link("a", "b", buffer=1)
    assert rp.infer(model).exact
    assert len(listings) == 1
    assert not listing._unused


@pytest.mark.parametrize("periods", [2, 12])
def test_planning_and_running_stop_when_called_off(periods, monkeypatch):
    case = Case(ring(periods))
    plan = plan_exact(case.network, case.query, 1e9)
    called_off = threading.Event()
    called_off.set()
    monkeypatch.setattr(parallel._this_thread, "cancelled", called_off, raising=False)
    forget_plans()
    with pytest.raises(CancelledError):
        plan_exact(case.network, case.query, 1e9)
    with pytest.raises(CancelledError):
        plan.run()
