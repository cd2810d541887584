"""Variance shares and the worth of knowing, against closed forms."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.analysis.uncertainty.design import Design, quasi_random
from ripple_prob.analysis.uncertainty.effects import main_effects


def test_shares_of_the_ishigami_function():
    design = Design.even(quasi_random(1024, 3, seed=1))
    x, y, z = np.pi * (2 * design.points.T - 1)
    outcome = np.sin(x) + 7 * np.sin(y / 2) ** 2 + 0.1 * z**4 * np.sin(x)
    of_x = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2
    of_y = 7**2 / 8
    total = of_x + of_y + 0.1**2 * np.pi**8 * (1 / 18 - 1 / 50)
    effects = main_effects(design, design.points, outcome[:, None]).of
    shares = [effects[unknown].curve.var() / outcome.var() for unknown in range(3)]
    assert shares == pytest.approx([of_x / total, of_y / total, 0], abs=0.02)


@pytest.mark.slow
def test_shares_of_a_product():
    """The loss is value times initial, and TEU is value times the rest."""
    model = rp.Model(periods=1, recovery=0.5)
    model.add_firm("plant", initial="0..0.4", value="0..100", failure="0..0.1")
    drivers = rp.uncertainty(model, critical=0, seed=1).drivers.set_index("field")
    of_initial = 0.4**2 / 12
    of_value = 100**2 / 12
    for column, chance in (("share", 0.2), ("teu_share", 0.8)):
        parts = {"initial": 50**2 * of_initial, "value": chance**2 * of_value, "failure": 0}
        total = sum(parts.values()) + of_initial * of_value
        for field, part in parts.items():
            row = drivers.loc[field]
            assert abs(row[column] - part / total) <= 4 * row[f"{column}_stderr"] + 1e-3 < 0.2


@pytest.mark.slow
def test_of_many_unknowns_only_those_that_stand_out_are_listed():
    model = rp.Model(periods=1, recovery=0.5)
    model.add_firm("big", initial="0..1", value=20)
    for firm in range(200):
        model.add_firm(firm, initial=0.5, value="0..2")
    result = rp.uncertainty(model, engine="sampling", samples=2048, critical=0, seed=1)
    of_big = 20**2 / (20**2 + 200)
    big = result.drivers.loc["initial of big"]
    assert abs(big["share"] - of_big) < 4 * big["share_stderr"] < 0.2
    assert len(result.drivers) < 3
    for field, share in {"initial": of_big, "value": 1 - of_big}.items():
        row = result.drivers_by_field.loc[field]
        assert abs(row["share"] - share) < 4 * row["share_stderr"]
    assert any("largely cancel" in note for note in result.method.notes)


def test_shares_by_field_under_few_sobol_draws():
    """In a product of two uniforms, each has a part in 4/7 of the variance."""
    model = rp.Model(periods=1, recovery=0.5)
    model.add_firm("plant", initial="0..1", value="0..1")
    for idle in range(7):
        model.add_firm(idle, recovery="0.4..0.6")
    fields = rp.uncertainty(model, draws=64, critical=0, seed=1).drivers_by_field
    both = fields.loc[["initial", "value"]]
    assert (abs(both["share"] - 4 / 7) < 4 * both["share_stderr"]).all()
    assert fields.at["recovery", "share"] == pytest.approx(0, abs=1e-12)
