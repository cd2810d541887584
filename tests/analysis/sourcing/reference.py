"""Every history of a tiny problem without upper tiers, lived through one period at a time.

It is written from the manual's equations, and shares no code with the package.
"""

import itertools
import math


def paths(site, horizon):
    """Each path of a site's infected share, with its chance, from what befalls each worker."""
    size = int(site["workers"])
    chances = {(int(site["infected"]),): 1.0}
    for _ in range(horizon):
        longer = {}
        for path, chance in chances.items():
            ill = path[-1]
            risks = [1 - site["recovery_rate"]] * ill
            risks += [site["infection_rate"] * ill / size] * (size - ill)
            for fates in itertools.product((0, 1), repeat=size):
                odds = math.prod(p if fate else 1 - p for p, fate in zip(risks, fates, strict=True))
                key = (*path, sum(fates))
                longer[key] = longer.get(key, 0) + chance * odds
        chances = longer
    return [([ill / size for ill in path], p) for path, p in chances.items() if p > 0]


def outcomes(problem, names, *, at_capacity=False):
    """The cost and the chance of each history, with these suppliers."""
    sites = ["buyer", *names]
    found = []
    for history in itertools.product(*(paths(problem.sites[n], problem.horizon) for n in sites)):
        shares = {name: path for name, (path, _) in zip(sites, history, strict=True)}
        cost = cost_of(problem, names, shares, at_capacity)
        found.append((cost, math.prod(chance for _, chance in history)))
    return found


def cvar(found, level):
    """By Rockafellar and Uryasev's minimum. At level 0 it is the mean."""
    return min(
        threshold + sum(p * max(cost - threshold, 0) for cost, p in found) / (1 - level)
        for threshold in {cost for cost, _ in found}
    )


def all_sets(problem, level, *, at_capacity=False):
    """The exact CVaR of every set of suppliers."""
    sizes = range(len(problem.suppliers) + 1)
    sets = [names for size in sizes for names in itertools.combinations(problem.suppliers, size)]
    return {s: cvar(outcomes(problem, s, at_capacity=at_capacity), level) for s in sets}


def cost_of(problem, names, shares, at_capacity):
    sites = problem.sites
    buyer = sites["buyer"]
    cost = sum(sites[name]["fixed_cost"] for name in names)
    arriving = [0.0] * (problem.horizon + 1)
    for now in range(problem.horizon + 1):
        seen = {name: forecast(sites[name], path[: now + 1]) for name, path in shares.items()}
        for due in range(now, problem.horizon + 1):
            in_time = [name for name in names if now + sites[name]["lead_time"] <= due]
            offers = [offer(problem, n, seen[n](due - sites[n]["lead_time"])) for n in in_time]
            amounts = [capacity for _, capacity in offers]
            if not at_capacity:
                amounts = best_orders(buyer, seen["buyer"](due), arriving[due], offers)
            for name, (unit_cost, _), amount in zip(in_time, offers, amounts, strict=True):
                if now + sites[name]["lead_time"] == due:
                    arriving[due] += amount
                    cost += unit_cost * amount
        cost += penalty(buyer, shares["buyer"][now], arriving[now])
    return cost


def forecast(site, past):
    def share(period):
        if period < len(past):
            return past[period]
        i = share(period - 1)
        return i + site["infection_rate"] * i * (1 - i) - site["recovery_rate"] * i

    return share


def offer(problem, name, share):
    """The unit cost and the capacity."""
    site = problem.sites[name]
    risk = 0
    if problem.risk_scale is not None:
        exponent = problem.risk_scale * (1 - site["infection_rate"]) * (1 - share)
        risk = math.exp(-exponent / site["exposure"])
    return site["price"] + risk, site["productivity"] * site["workers"] * (1 - share)


def penalty(buyer, share, arrivals):
    gap = buyer["yield"] * (1 - share) * arrivals - buyer["demand"]
    return buyer["mismatch_penalty"] * gap**2 + buyer["holding_cost"] * max(gap, 0)


def best_orders(buyer, share, on_its_way, offers):
    """Try every corner of the box of orders, and the stationary point of each of its edges."""
    usable = buyer["yield"] * (1 - share)
    corners = [list(corner) for corner in itertools.product(*((0, most) for _, most in offers))]
    candidates = list(corners)
    for corner, (free, (unit_cost, most)) in itertools.product(corners, enumerate(offers)):
        if usable > 0 and corner[free] == 0:
            total = (
                buyer["demand"] - unit_cost / (2 * buyer["mismatch_penalty"] * usable)
            ) / usable
            amount = min(max(total - on_its_way - sum(corner), 0), most)
            candidates.append([*corner[:free], amount, *corner[free + 1 :]])

    def cost(amounts):
        bought = sum(unit_cost * x for (unit_cost, _), x in zip(offers, amounts, strict=True))
        return bought + penalty(buyer, share, on_its_way + sum(amounts))

    return min(candidates, key=cost)
