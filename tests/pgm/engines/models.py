"""Small models and shorthands for the tests of the engines."""

import pytest

import ripple_prob as rp

UP = "operational"
DOWN = "disrupted"
ENGINES = ["exact", "sampling", "gibbs"]
every_engine = pytest.mark.parametrize("engine", ENGINES)


def down(result, firm, period):
    """The chance of being down, and its standard error."""
    error = 0 if result.exact else result.stderr.loc[(firm, period), DOWN]
    return result.marginals.loc[(firm, period), DOWN], error


def ring(periods):
    """Four firms on an undirected loop."""
    model = rp.Model(
        periods, failure=0.05, recovery=0.4, forward=0.5, backward=0.2, value=10, initial=0.1
    )
    for supplier, customer in ("ab", "bc", "cd", "ad"):
        model.add_link(supplier, customer)
    return model


def rare_pair(failure, own_failure=0.0):
    """A chip maker that supplies a plant, each with its own chance of failing."""
    model = rp.Model(3, recovery=0.5)
    model.add_firm("chip", failure=failure)
    model.add_firm("plant", failure=own_failure)
    model.add_link("chip", "plant", forward=0.5)
    return model
