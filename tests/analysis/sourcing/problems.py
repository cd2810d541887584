"""Small sourcing problems."""

import ripple_prob as rp


def single(horizon=6, buyer=(), upstream=None, **own):
    """A problem with one supplier, `a`, whose figures `own` changes."""
    supplier = {"name": "a", "price": 1, "productivity": 10, "lead_time": 1} | own
    buyer = {"demand": 100, "mismatch_penalty": 1} | dict(buyer)
    return rp.SourcingProblem(horizon, buyer, [supplier], upstream=upstream)


def three_ways(scale=1):
    """One supplier is enough. The cheaper it is, the likelier it is to lose its workers."""
    offers = [
        ("frail", 200, 2, 1, 0.8, 0.4),
        ("fair", 205, 4, 1, 0.4, 0.3),
        ("safe", 220, 2, 0, 0, 0),
    ]
    suppliers = [
        {"name": name, "price": 1, "fixed_cost": fixed_cost, "lead_time": 0}
        | {
            "workers": scale * workers,
            "infected": scale * ill,
            "productivity": 20 / scale / workers,
        }
        | {"infection_rate": infection, "recovery_rate": recovery}
        for name, fixed_cost, workers, ill, infection, recovery in offers
    ]
    return rp.SourcingProblem(2, {"demand": 10, "mismatch_penalty": 1}, suppliers)


def staggered():
    """Three lead times, a cost of risk, and illness at the buyer too."""
    ill = {"workers": 2, "infected": 1, "infection_rate": 0.7, "recovery_rate": 0.5}
    suppliers = [
        {"name": "near", "price": 2, "fixed_cost": 6, "productivity": 6, "lead_time": 0} | ill,
        {"name": "mid", "price": 1, "fixed_cost": 4, "productivity": 7, "lead_time": 1} | ill,
        {"name": "far", "price": 1.5, "fixed_cost": 9, "productivity": 3, "lead_time": 2},
    ]
    suppliers[2]["workers"] = 2
    buyer = {"demand": 8, "mismatch_penalty": 1, "holding_cost": 0.5, "yield": 1.2}
    buyer |= {"workers": 3, "infected": 1, "infection_rate": 0.3, "recovery_rate": 0.6}
    exposed = [supplier | {"exposure": 0.5} for supplier in suppliers]
    return rp.SourcingProblem(2, buyer, exposed, risk_scale=1)
