"""Edits of a compiled network, against networks built by hand and closed forms."""

import numpy as np
import pytest

from ripple_prob import pgm
from ripple_prob.pgm.edits import spliced, weakened, with_shadows
from ripple_prob.pgm.joining import joined
from ripple_prob.pgm.onsets import with_onsets
from tests.pgm.networks import every_kind_of_factor, supplier_and_plant

PLANT = np.array([1])
DOWN_BY_ITSELF = 1 - 0.9 ** np.arange(1, 4)


def down(network, name, **given):
    return pgm.infer(network, engine="exact", **given).marginal(name).iloc[:, 1].to_numpy()


@pytest.mark.parametrize("strength", [0.5, [[1, 0], [0.5, 0.5]]], ids=["number", "matrix"])
def test_a_weakened_cause_pushes_less_often(strength):
    network = weakened(supplier_and_plant(strength).compile(), causes=np.array([0]), share=0.6)
    assert down(network, "plant") == pytest.approx(down(supplier_and_plant(0.2), "plant"))


def test_a_splice_changes_the_factors_from_its_period_on():
    network = spliced(supplier_and_plant(0).compile(), supplier_and_plant(1).compile(), period=2)
    spared = 0.9**3 * 0.9**2  # by its own three steps, and by the supplier's first two
    assert down(network, "plant") == pytest.approx([*DOWN_BY_ITSELF[:2], 1 - spared])


def test_a_shadow_hears_only_the_heeded_causes():
    network = supplier_and_plant().compile()
    deaf = with_shadows(network, PLANT, heeded=np.array([False]))
    assert down(deaf, deaf.names[-1]) == pytest.approx(DOWN_BY_ITSELF)
    hearing = with_shadows(network, PLANT, heeded=np.array([True]))
    assert down(hearing, hearing.names[-1]) == pytest.approx(down(network, "plant"))


def test_onsets_leave_the_distribution_as_it_was():
    network = every_kind_of_factor().compile()
    extended = with_onsets(network, np.arange(len(network)))
    np.testing.assert_allclose(
        pgm.infer(extended, engine="exact").probabilities[:, : len(network)],
        pgm.infer(network, engine="exact").probabilities,
    )


def test_an_onset_tells_an_own_failure_from_a_caught_one():
    network = with_onsets(supplier_and_plant().compile(), PLANT)
    evidence = {("supplier", 0): "down", ("plant", 0): "up", ("plant", 1): "down"}
    blame = down(network, "onset of plant", evidence=evidence)[1]
    assert blame == pytest.approx(0.1 / (1 - 0.9 * 0.5))


def test_a_joined_network_pushes_the_other():
    driver = pgm.DBN(periods=3)
    driver.add_variable("flood", 3)
    driver.add_factor("flood", pgm.Table([0.5, 0.3, 0.2]))
    matrix = np.array([[1, 0], [0.9, 0.1], [0.4, 0.6]])
    network = joined(supplier_and_plant().compile(), driver.compile(), [(0, 0, matrix)])
    spared = 0.9 * (1 - 0.3 * 0.1 - 0.2 * 0.6)
    assert down(network, "supplier") == pytest.approx(1 - spared ** np.arange(1, 4))
