"""Small sourcing problems."""

import ripple_prob as rp


def single(horizon=6, buyer=(), upstream=None, **own):
    """A problem with one supplier, `a`, whose figures `own` changes."""
    supplier = {"name": "a", "price": 1, "productivity": 10, "lead_time": 1} | own
    buyer = {"demand": 100, "mismatch_penalty": 1} | dict(buyer)
    return rp.SourcingProblem(horizon, buyer, [supplier], upstream=upstream)
