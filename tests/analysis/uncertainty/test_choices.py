"""Critical firms and purchases, against closed forms."""

import itertools

import pytest

import ripple_prob as rp


def cure(firm, cost=1):
    return {"name": f"cure {firm}", "cost": cost, "firms": [{"name": firm, "initial": 0}]}


@pytest.fixture
def rivals():
    """Curing a gains U(0, 1), and curing b gains 0.3. Nothing hangs on c."""
    model = rp.Model(periods=1, recovery=0.5, value=1)
    model.add_firm("a", initial="0..1")
    model.add_firm("b", initial=0.3)
    model.add_firm("c", initial="0..0.5")
    return model


@pytest.mark.slow
def test_chance_regret_and_worth_of_knowing(rivals):
    result = rp.uncertainty(rivals, [cure("a"), cure("b")], budget=1, draws=128, critical=0, seed=1)
    choices = result.choices
    assert result.best == ["cure a"]
    assert choices["chance_best"].tolist() == pytest.approx([0.7, 0.3, 0], abs=0.01)
    assert choices["regret"].tolist() == pytest.approx([0.045, 0.245, 0.545], abs=0.002)
    assert result.options["regret"].tolist() == pytest.approx([0.045, 0.245], abs=0.002)
    worth = result.drivers["worth_knowing"]
    assert worth["initial of a"] == pytest.approx(0.3**2 / 2, abs=0.002)
    assert worth["initial of c"] == pytest.approx(0, abs=1e-9)


def test_without_a_budget_an_option_must_earn_its_cost(rivals):
    result = rp.uncertainty(rivals, [cure("a", 0.75)], draws=32, critical=0, seed=1)
    assert result.net_of_cost
    assert result.best == []
    assert result.choices.at["cure a", "chance_best"] == 0.25


def test_an_option_may_hold_the_only_range():
    model = rp.Model(periods=1, recovery=0.5, value=1)
    model.add_firm("a", initial=0.5)
    doubtful = {"name": "doubtful", "cost": 0, "firms": [{"name": "a", "initial": "0.25..1"}]}
    result = rp.uncertainty(model, [doubtful], budget=1, draws=64, critical=0, seed=1)
    assert result.loss.sd == pytest.approx(0, abs=1e-12)
    assert result.choices.at["doubtful", "chance_best"] == pytest.approx(1 / 3, abs=0.02)
    assert "initial of a in 'doubtful'" in str(result)


@pytest.mark.slow
@pytest.mark.parametrize("count", [6, 12], ids=["every set tried", "local search"])
def test_contenders_hold_the_best_of_many_sets(count):
    model = rp.Model(periods=1, recovery=0.5, value=1)
    risks = [0.05 * (firm + 1) for firm in range(count)]
    for firm, risk in enumerate(risks):
        model.add_firm(firm, initial=rp.Range(risk - 0.01, risk + 0.01))
    options = [cure(firm) for firm in range(count)]
    result = rp.uncertainty(model, options, budget=2, draws=16, critical=0, seed=1)
    best = max(itertools.combinations(range(count), 2), key=lambda pair: sum(pair))
    assert result.best == [f"cure {firm}" for firm in best]
    assert result.choices["chance_best"].iloc[0] == 1
    assert result.options["regret"].notna().all()


def test_chance_of_being_critical():
    """A shock costs a firm's value, so a is first when its own is above 7."""
    model = rp.Model(periods=1, recovery=0.5)
    for name, value in {"a": "0..10", "b": 7, "c": 2, "idle": 0}.items():
        model.add_firm(name, value=value)
    table = rp.uncertainty(model, critical=2, draws=32, seed=1).critical
    assert table.index.tolist() == ["b", "a", "c", "idle"]
    assert table["chance"].tolist() == pytest.approx([1, 0.8, 0.2, 0], abs=1 / 32)
    assert table["chance_first"].tolist() == pytest.approx([0.7, 0.3, 0, 0], abs=1 / 32)


@pytest.mark.slow
def test_screening_keeps_the_leaders_and_owns_up_where_there_are_none():
    def ranked(value_of):
        model = rp.Model(periods=1, recovery=0.5)
        for firm in range(300):
            model.add_firm(firm, value=value_of(firm))
        return rp.uncertainty(model, draws=16, seed=1, engine="sampling", samples=512)

    clear = ranked(lambda firm: rp.Range(firm, firm + 0.5))
    assert clear.critical.query("chance == 1").index.tolist() == ["299", "298", "297", "296", "295"]
    assert not any("too high" in note for note in clear.method.notes)
    assert any("too high" in note for note in ranked(lambda _: "1..2").method.notes)


def test_equals_share_their_chances():
    model = rp.Model(periods=1, recovery=0.5, value=1, initial="0.1..0.5")
    for firm in "abc":
        model.add_firm(firm)
    result = rp.uncertainty(model, [cure("a"), cure("b")], budget=1, draws=16, critical=1, seed=1)
    assert result.critical["chance"].tolist() == pytest.approx([1 / 3] * 3)
    assert result.options["chance_best"].tolist() == [0.5, 0.5]
    assert "cure a or, just as well, cure b" in str(result)
    assert "It gains less than it costs" in str(result)


@pytest.mark.filterwarnings("ignore:.*fails too rarely")
def test_no_verdict_rests_on_samples_that_met_no_loss():
    model = rp.Model(periods=1, recovery=0.5, value=1e9)
    model.add_firm("a", initial="1e-9..1e-8")
    options = {"engine": "sampling", "samples": 512, "draws": 16, "critical": 0, "seed": 1}
    text = str(rp.uncertainty(model, [cure("a")], **options))
    assert "No purchase can be told from buying nothing" in text
    assert "decision holds" not in text


def test_an_options_own_range_is_said_to_be_independent(rivals):
    def notes(guess, firm="c"):
        same = {"name": "same", "cost": 0, "firms": [{"name": firm, "initial": guess}]}
        return " ".join(rp.uncertainty(rivals, [same], draws=16, critical=0, seed=1).method.notes)

    assert "drawn independently" in notes("0..0.5")
    assert "drawn independently" not in notes("0..0.5 as c")
    assert "drawn independently" not in notes("0..0.5", firm="b")  # whose own figure is known
