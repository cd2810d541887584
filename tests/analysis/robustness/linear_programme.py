"""The best flow by two linear programmes on HiGHS: the most units, and then the least cost."""

import numpy as np
from scipy.optimize import linprog

_NO_LIMIT = 1e6


def best_flow(firms, links, capacity=None):
    """Units and total cost, for the firms and links of a model's document.

    `capacity` is each firm's share of its supply and throughput. The variables are the flows on
    the links, and for each firm the supply used, the units delivered and the extra throughput.
    """
    count = len(firms)
    capacity = np.ones(count) if capacity is None else capacity

    def field(rows, name, default):
        return np.array([row.get(name, default) for row in rows], dtype=float)

    position = {firm["name"]: number for number, firm in enumerate(firms)}
    identity = np.eye(count)
    blank = np.zeros((count, count))
    zeros = np.zeros(count)
    sends = identity[:, [position[link["supplier"]] for link in links]]
    gets = identity[:, [position[link["customer"]] for link in links]]

    may_exceed = np.array(["extra_cost" in firm for firm in firms]) & (capacity > 0)
    upper = np.r_[
        np.full(len(links), np.inf),
        field(firms, "supply", 0) * capacity,
        field(firms, "demand", 0),
        np.where(may_exceed, _NO_LIMIT, 0),
    ]
    limits = {
        "A_ub": np.hstack([sends, blank, blank, -identity]),
        "b_ub": field(firms, "throughput", _NO_LIMIT) * capacity,
        "bounds": [(0, limit) for limit in upper],
    }
    balance = np.hstack([gets - sends, identity, -identity, blank])
    delivered = np.r_[np.zeros(len(links)), zeros, np.ones(count), zeros]
    units = -linprog(-delivered, A_eq=balance, b_eq=zeros, **limits).fun

    costs = np.r_[field(links, "cost", 0), zeros, zeros, field(firms, "extra_cost", 0)]
    cheapest = linprog(
        costs, A_eq=np.vstack([balance, delivered]), b_eq=np.r_[zeros, units], **limits
    )
    return units, cheapest.fun
