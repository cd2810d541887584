"""Models that the tests of several ripple analyses share."""

import ripple_prob as rp
from tests.paths import ADVICE
from tests.reference import Enumeration, random_model

# A model, and evidence on its first six periods.
OBSERVED_PAST = ADVICE / "observed_past.yaml"
SEEN = {("plant", range(4)): "operational", ("plant", (4, 5)): "disrupted"}


def possible_model(seed):
    """A random model and scenario, without the evidence if that is impossible."""
    document, scenario = random_model(seed)
    if Enumeration(document, scenario).evidence == 0:
        scenario["evidence"] = []
    return document, scenario


def stderr_of(table, column):
    """The standard errors of a column; 0 if the answer is exact."""
    return table.get(f"{column}_stderr", 0)


def line():
    """A mine, a mill and a shop, of which none fails by itself."""
    model = rp.Model(12, recovery=0.5, forward=0.5)
    model.add_link("mine", "mill", lag=3)
    model.add_link("mill", "shop")
    model.update_firm("shop", value=100)
    return model
