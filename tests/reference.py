"""The rule of the model, written out literally and solved by listing every history.

It reads a model file's contents and shares no code with the package.
"""

import itertools
import json
from collections import defaultdict
from pathlib import Path

import numpy as np

LEVELS = ["low", "medium", "high"]


def cases(prefix):
    paths = sorted((Path(__file__).parent / "cases").glob(f"{prefix}_*.json"))
    return {path.stem: json.loads(path.read_text()) for path in paths}


def periods_of(entry):
    return entry["period"] if isinstance(entry["period"], list) else [entry["period"]]


class Enumeration:
    """`histories` is [history, period, firm], and `weights` their posterior probabilities.

    From period `start` on, the figures are those of `later`, a model with the same firms.
    """

    def __init__(self, model, scenario=None, later=None, start=np.inf):
        self.later, self.start = later, start
        self.model, self.scenario = model, scenario or {}
        self.firms, self.states = model["firms"], model["states"]
        self.index = {firm["name"]: i for i, firm in enumerate(self.firms)}
        size, count, periods = len(self.states), len(self.firms), model["periods"]
        every = itertools.product(range(size), repeat=count * periods)
        self.histories = np.array(list(every)).reshape(-1, periods, count)
        forced = {
            (t, self.index[entry["firm"]]): self.states.index(entry["state"])
            for entry in self.scenario.get("do", [])
            for t in periods_of(entry)
        }
        weights = np.ones(len(self.histories))
        for t, i in itertools.product(range(periods), range(count)):
            state = self.histories[:, t, i]
            if (t, i) in forced:
                weights *= state == forced[t, i]
            else:
                weights *= self._next(t, i)[np.arange(len(state)), state]
        self.levels_seen = defaultdict(lambda: np.ones(3))
        for entry in self.scenario.get("evidence", []):
            for t in periods_of(entry):
                weights *= self._likelihood(entry, t)
        for (t, i), seen in self.levels_seen.items():
            weights *= (np.array(self._model_at(t)["firms"][i]["service"]) @ seen)[
                self.histories[:, t, i]
            ]
        self.evidence = weights.sum()
        self.weights = weights / self.evidence if self.evidence else weights

    def _likelihood(self, entry, t):
        i = self.index[entry["firm"]]
        if "service" in entry:
            self.levels_seen[t, i] *= np.isin(LEVELS, entry["service"])
            return 1
        seen = entry.get("likelihood") or np.isin(self.states, entry["state"])
        return np.array(seen, dtype=float)[self.histories[:, t, i]]

    def _past(self, name, t):
        return self.histories[:, t, self.index[name]] if t >= 0 else 0 * self.histories[:, 0, 0]

    def _own(self, t, firm):
        size = len(self.states)
        initial = firm.get("initial", 0)
        if np.isscalar(initial):
            initial = [1 - initial] + [0] * (size - 2) + [initial]
        parents = firm["table"]["parents"] if "table" in firm else [{"lag": 1}]
        if t < max((parent["lag"] for parent in parents), default=0):
            return np.tile(initial, (len(self.histories), 1))
        if "table" in firm:
            row = 0 * self.histories[:, 0, 0]
            for parent in parents:
                row = row * size + self._past(parent["firm"], t - parent["lag"])
            return np.array(firm["table"]["rows"])[row]
        chain = np.array(firm.get("transition", np.zeros((size, size))))
        if "recovery" in firm:
            chain[0, 0], chain[0, -1] = 1 - firm.get("failure", 0), firm.get("failure", 0)
            for state in range(1, size):
                chain[state, 0], chain[state, state] = firm["recovery"], 1 - firm["recovery"]
        return chain[self._past(firm["name"], t - 1)]

    def _push(self, strength, exposure):
        identity = np.eye(len(self.states))
        if np.isscalar(strength):
            return strength * identity[exposure] + (1 - strength) * identity[0]
        return np.array(strength)[exposure]

    def _pick(self, choose, first, second):
        result = np.zeros(first.shape)
        for a, b in itertools.product(range(len(self.states)), repeat=2):
            result[:, choose(a, b)] += first[:, a] * second[:, b]
        return result

    def _model_at(self, t):
        return self.later if t >= self.start else self.model

    def _next(self, t, i):
        model = self._model_at(t)
        name, pushes, parts = self.firms[i]["name"], {}, {}
        separate = model.get("format") == 1 or model.get("second_sources") == "separate_draws"
        for number, link in enumerate(model.get("links", [])):
            if link["customer"] == name:
                newest = t - link.get("lag", 1)
                window = range(newest - link.get("buffer", 0), newest + 1)
                exposure = np.min([self._past(link["supplier"], u) for u in window], axis=0)
                if "part" in link and np.isscalar(link["forward"]) and not separate:
                    best, strength = parts.get(link["part"], (exposure, 0))
                    parts[link["part"]] = np.minimum(best, exposure), max(strength, link["forward"])
                    push = self._push(1, np.full_like(exposure, len(self.states) - 1))
                else:
                    push = self._push(link["forward"], exposure)
                key = link.get("part", number)
                pushes[key] = self._pick(min, pushes[key], push) if key in pushes else push
            if link["supplier"] == name:
                exposure = self._past(link["customer"], t - 1)
                pushes["back", number] = self._push(link.get("backward", 0), exposure)
        for part, (best, strength) in parts.items():
            pushes[part] = self._pick(min, pushes[part], self._push(strength, best))
        result = self._own(t, model["firms"][i])
        for push in pushes.values():
            result = self._pick(max, result, push)
        return result

    def marginals(self):
        """[firm, period, state]."""
        one_hot = np.eye(len(self.states))[self.histories]
        return np.einsum("h,htfs->fts", self.weights, one_hot)

    def levels(self, t, i):
        """[history, level] for one firm and period."""
        joint = np.array(self._model_at(t)["firms"][i]["service"]) * self.levels_seen.get((t, i), 1)
        return (joint / np.maximum(joint.sum(axis=1, keepdims=True), 1e-300))[
            self.histories[:, t, i]
        ]

    def utilities(self):
        """Each history's expected utility."""
        capacity, total = np.linspace(1, 0, len(self.states)), np.zeros(len(self.histories))
        for t, i in itertools.product(range(self.model["periods"]), range(len(self.firms))):
            firm = self._model_at(t)["firms"][i]
            state = self.histories[:, t, i]
            total += firm.get("value", 0) * capacity[state]
            if "utility" in firm:
                utility = np.broadcast_to(firm["utility"], (len(self.states), 3))
                total += (self.levels(t, i) * utility[state]).sum(axis=1)
        return total

    def teu(self):
        return self.weights @ self.utilities()


def random_model(seed):
    """A small model that may use any feature of the rule, and a scenario for it."""
    rng = np.random.default_rng(seed)
    size, count, periods = [(2, 3, 4), (2, 4, 3), (2, 2, 6), (3, 3, 3), (3, 2, 4), (4, 2, 3)][
        seed % 6
    ]
    states, names = [f"s{k}" for k in range(size)], [f"f{i}" for i in range(count)]
    rank = rng.permutation(count)  # lag 0 only runs up this order

    def rows(count, width=size):
        return rng.dirichlet([3] + [1] * (width - 1), count).tolist()

    def strength():
        if rng.random() < 0.25:
            return [np.eye(size)[0].tolist(), *rows(size - 1)]
        return float(rng.choice([rng.random(), rng.random(), rng.random(), 0, 1]))

    def lag(source, target):
        return int(rng.choice([0, 1, 1, 2] if rank[source] < rank[target] else [1, 1, 2]))

    firms = []
    for i, name in enumerate(names):
        firm = {"name": name, "value": float(rng.integers(1, 20))}
        firm |= [{}, {"initial": rng.random()}, {"initial": rows(1)[0]}][rng.integers(3)]
        parents = [{"firm": names[j], "lag": lag(j, i)} for j in rng.permutation(count)[:2]]
        firm |= [
            {"failure": 0.05 + 0.3 * rng.random(), "recovery": rng.random()},
            {"transition": rows(size)},
            {"transition": rows(size)},
            {"table": {"parents": parents, "rows": rows(size**2)}},
        ][rng.integers(4)]
        if i == 0 or rng.random() < 0.3:
            firm |= {"service": rows(size, 3), "utility": rng.normal(0, 9, (size, 3)).tolist()}
        firms.append(firm)
    links = []
    for i, j in itertools.permutations(range(count), 2):
        if rng.random() < 0.6:
            link = {
                "supplier": names[i],
                "customer": names[j],
                "forward": strength(),
                "lag": lag(i, j),
            }
            extras = {"backward": strength(), "buffer": int(rng.integers(1, 3)), "part": "p"}
            links.append(link | {k: v for k, v in extras.items() if rng.random() < 0.4})

    def cell():
        return {"firm": names[rng.integers(count)], "period": int(rng.integers(periods))}

    evidence = [
        cell() | {"state": states[rng.choice([0, -1])]},
        cell() | {"state": states[1:]},
        cell() | {"likelihood": (0.1 + rng.random(size)).tolist()},
        cell() | {"firm": names[0], "service": LEVELS[rng.integers(3)]},
    ]
    scenario = {
        "evidence": [entry for entry in evidence if rng.random() < 0.45],
        "do": [cell() | {"state": states[-1]}] if rng.random() < 0.4 else [],
    }
    document = {"periods": periods, "states": states, "firms": firms, "links": links}
    return document | ({"second_sources": "separate_draws"} if seed % 5 == 4 else {}), scenario


def assert_within_errors(estimate, stderr, truth, most=4.5):
    """A correct estimate is more than 4.5 standard errors off about once in 150,000 times."""
    gap = np.abs(np.asarray(estimate, float) - np.asarray(truth, float))
    allowed = most * np.asarray(stderr, float) + 1e-9
    assert np.all(gap <= allowed), f"off by {np.max(gap / allowed) * most:.1f} standard errors"


def assert_marginals(result, truth):
    """An `infer` result against [firm, period, state]: to 1e-9 if exact, else within errors."""
    truth = np.reshape(truth, result.marginals.shape)
    assert_within_errors(result.marginals, 0 if result.exact else result.stderr, truth)
