"""For tests that no answer claims more than was shown: an optimum, a winner, or a sign."""

import pytest

import ripple_prob as rp
from ripple_prob.analysis.result import Shown

every_engine = pytest.mark.parametrize("engine", ["exact", "sampling"])


def shown_rows(result, title):
    """The rows of the summary's tables whose title begins so."""
    tables = [block for block in result.summary() if isinstance(block, Shown)]
    return [row for table in tables if table.title.startswith(title) for row in table.rows]


def twins(**figures):
    """Two equal suppliers of one shop."""
    model = rp.Model(**figures)
    model.add_firm("a", supply=4)
    model.add_firm("b", supply=4)
    model.add_firm("shop", demand=8)
    model.add_link("a", "shop")
    model.add_link("b", "shop")
    return model
