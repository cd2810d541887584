"""Small models and marks that the tests of several analyses share."""

import pytest

import ripple_prob as rp
from tests.paths import ADVICE

UP = "operational"
DOWN = "disrupted"
QUAKE = ADVICE / "rare_quake.yaml"

every_engine = pytest.mark.parametrize("engine", ["exact", "sampling"])


def warnings_of(model):
    return " ".join(rp.check(model).warnings)


def pair(**link):
    model = rp.Model(6, failure=0.1, recovery=0.5, forward=0.5)
    model.add_link("a", "b", **link)
    return model
