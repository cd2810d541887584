"""The rule of the model, written out literally and solved by listing every history.

It reads a model file's contents and shares no code with the package.
"""

import functools
import itertools
import json
from collections import defaultdict
from pathlib import Path

import numpy as np

LEVELS = ["low", "medium", "high"]


def cases(prefix):
    """The reference cases whose file names begin with `prefix`, by name."""
    paths = sorted((Path(__file__).parent / "cases").glob(f"{prefix}_*.json"))
    return {path.stem: json.loads(path.read_text()) for path in paths}


def periods_of(entry):
    """The periods of an entry of a scenario, as a list."""
    return entry["period"] if isinstance(entry["period"], list) else [entry["period"]]


class Enumeration:
    """Every history of a model, with its probability.

    From period `start` on, the figures are those of `later`, a model with the same firms.
    In the methods, `t` is a period and `i` the position of a firm.

    Attributes
    ----------
    histories
        [history, period, firm]: states.
    weights
        [history]: the posterior probabilities; all 0 if the evidence is impossible.
    evidence
        The probability of the scenario's evidence.
    """

    def __init__(self, model, scenario=None, later=None, start=np.inf):
        self.model = model
        self.scenario = scenario or {}
        self.later = later
        self.start = start
        self.firms = model["firms"]
        self.states = model["states"]
        self.index = {firm["name"]: i for i, firm in enumerate(self.firms)}
        self._cells = list(itertools.product(range(model["periods"]), range(len(self.firms))))
        every = itertools.product(range(len(self.states)), repeat=len(self._cells))
        self.histories = np.array(list(every)).reshape(-1, model["periods"], len(self.firms))
        self.levels_seen = self._levels_seen()
        weights = self._prior()
        for likelihood in self._likelihoods():
            weights *= likelihood
        self.evidence = weights.sum()
        self.weights = weights / self.evidence if self.evidence else weights

    def marginals(self):
        """[firm, period, state]."""
        one_hot = np.eye(len(self.states))[self.histories]
        return np.einsum("h,htfs->fts", self.weights, one_hot)

    def levels(self, t, i):
        """[history, level]: the posterior of one firm's service in one period."""
        joint = self._service(t, i) * self.levels_seen.get((t, i), 1)
        given_state = joint / np.maximum(joint.sum(axis=1, keepdims=True), 1e-300)
        return given_state[self.histories[:, t, i]]

    def utilities(self):
        """[history]: the expected utility."""
        capacity = np.linspace(1, 0, len(self.states))
        total = np.zeros(len(self.histories))
        for t, i in self._cells:
            firm = self._model_at(t)["firms"][i]
            state = self.histories[:, t, i]
            total += firm.get("value", 0) * capacity[state]
            if "utility" in firm:
                utility = np.broadcast_to(firm["utility"], (len(self.states), len(LEVELS)))
                total += (self.levels(t, i) * utility[state]).sum(axis=1)
        return total

    def teu(self):
        """The total expected utility."""
        return self.weights @ self.utilities()

    def _model_at(self, t):
        return self.later if t >= self.start else self.model

    def _service(self, t, i):
        """[state, level]."""
        return np.array(self._model_at(t)["firms"][i]["service"])

    def _entries(self, kind):
        """The scenario's `do` or `evidence`, as (period, firm, entry)."""
        for entry in self.scenario.get(kind, []):
            for t in periods_of(entry):
                yield t, self.index[entry["firm"]], entry

    def _prior(self):
        """[history]: the probability under the interventions."""
        forced = {(t, i): self.states.index(entry["state"]) for t, i, entry in self._entries("do")}
        weights = np.ones(len(self.histories))
        for t, i in self._cells:
            state = self.histories[:, t, i]
            if (t, i) in forced:
                weights *= state == forced[t, i]
            else:
                weights *= self._next(t, i)[np.arange(len(state)), state]
        return weights

    def _levels_seen(self):
        """For each cell whose service was seen, 1 at the levels that fit all of its reports."""
        seen = defaultdict(lambda: np.ones(len(LEVELS)))
        for t, i, entry in self._entries("evidence"):
            if "service" in entry:
                seen[t, i] *= np.isin(LEVELS, entry["service"])
        return seen

    def _likelihoods(self):
        """[history], for each observation of a state and for each cell whose service was seen."""
        for t, i, entry in self._entries("evidence"):
            if "service" not in entry:
                by_state = entry.get("likelihood") or np.isin(self.states, entry["state"])
                yield np.array(by_state, dtype=float)[self.histories[:, t, i]]
        for (t, i), seen in self.levels_seen.items():
            by_state = self._service(t, i) @ seen
            yield by_state[self.histories[:, t, i]]

    def _always(self, state):
        return np.full(len(self.histories), state)

    def _past(self, name, t):
        """[history]: a firm's state, which before period 0 is the best."""
        return self.histories[:, t, self.index[name]] if t >= 0 else self._always(0)

    def _next(self, t, i):
        """[history, state]: a firm's distribution given its parents. The worst draw wins."""
        firm = self._model_at(t)["firms"][i]
        result = self._own(t, firm)
        for push in self._pushes(t, firm["name"]):
            result = self._pick(max, result, push)
        return result

    def _own(self, t, firm):
        """[history, state]: the firm's own step."""
        lags = [parent["lag"] for parent in firm["table"]["parents"]] if "table" in firm else [1]
        if t < max(lags, default=0):
            return np.tile(self._initial(firm), (len(self.histories), 1))
        if "table" not in firm:
            return self._chain(firm)[self._past(firm["name"], t - 1)]
        row = self._always(0)
        for parent in firm["table"]["parents"]:
            row = row * len(self.states) + self._past(parent["firm"], t - parent["lag"])
        return np.array(firm["table"]["rows"])[row]

    def _initial(self, firm):
        """[state]. A single number is the chance of the worst state."""
        initial = firm.get("initial", 0)
        if not np.isscalar(initial):
            return initial
        return [1 - initial] + [0] * (len(self.states) - 2) + [initial]

    def _chain(self, firm):
        """[state, next state]."""
        size = len(self.states)
        chain = np.array(firm.get("transition", np.zeros((size, size))))
        if "recovery" in firm:
            failure = firm.get("failure", 0)
            chain[0, 0] = 1 - failure
            chain[0, -1] = failure
            for state in range(1, size):
                chain[state, 0] = firm["recovery"]
                chain[state, state] = 1 - firm["recovery"]
        return chain

    def _pushes(self, t, name):
        """[history, state], for each part that a firm needs and for each of its customers."""
        links = self._model_at(t).get("links", [])
        sources = defaultdict(list)
        for number, link in enumerate(links):
            if link["customer"] == name:
                sources[link.get("part", number)].append(link)
        for of_one_part in sources.values():
            yield self._push_of_part(t, of_one_part)
        for link in links:
            if link["supplier"] == name:
                yield self._push(link.get("backward", 0), self._past(link["customer"], t - 1))

    def _push_of_part(self, t, links):
        """[history, state]: the mildest push among a part's sources."""
        model = self._model_at(t)
        separate = model.get("format") == 1 or model.get("second_sources") == "separate_draws"
        sharing_a_draw = []
        pushes = []
        for link in links:
            if np.isscalar(link["forward"]) and not separate:
                sharing_a_draw.append(link)
            else:
                pushes.append(self._push(link["forward"], self._exposure(t, link)))
        if sharing_a_draw:
            best = np.min([self._exposure(t, link) for link in sharing_a_draw], axis=0)
            strongest = max(link["forward"] for link in sharing_a_draw)
            pushes.append(self._push(strongest, best))
        return functools.reduce(functools.partial(self._pick, min), pushes)

    def _exposure(self, t, link):
        """[history]: the supplier's best state over the periods that the buffer covers."""
        newest = t - link.get("lag", 1)
        window = range(newest - link.get("buffer", 0), newest + 1)
        return np.min([self._past(link["supplier"], period) for period in window], axis=0)

    def _push(self, strength, exposure):
        """[history, state]: the push of a probability or a matrix."""
        if not np.isscalar(strength):
            return np.array(strength)[exposure]
        identity = np.eye(len(self.states))
        return strength * identity[exposure] + (1 - strength) * identity[0]

    def _pick(self, choose, first, second):
        """[history, state]: the distribution of the `min` or `max` of two independent draws."""
        result = np.zeros(first.shape)
        for a, b in itertools.product(range(len(self.states)), repeat=2):
            result[:, choose(a, b)] += first[:, a] * second[:, b]
        return result


# States, firms and periods. Each has at most about 20,000 histories.
_SHAPES = [(2, 3, 4), (2, 4, 3), (2, 2, 6), (3, 3, 3), (3, 2, 4), (4, 2, 3)]


def random_model(seed):
    """A small model that may use any feature of the rule, and a scenario for it."""
    draw = _RandomParts(seed)
    firms = [draw.firm(i) for i in range(len(draw.names))]
    links = []
    for supplier, customer in itertools.permutations(range(len(firms)), 2):
        if draw.happens(0.6):
            links.append(draw.link(supplier, customer))
    document = {"periods": draw.periods, "states": draw.states, "firms": firms, "links": links}
    if seed % 5 == 4:
        document["second_sources"] = "separate_draws"
    return document, draw.scenario()


class _RandomParts:
    """Draws the parts of one model. Any change in the order of draws changes every seed's model."""

    def __init__(self, seed):
        self._rng = np.random.default_rng(seed)
        self._size, count, self.periods = _SHAPES[seed % len(_SHAPES)]
        self.states = [f"s{state}" for state in range(self._size)]
        self.names = [f"f{i}" for i in range(count)]
        self._rank = self._rng.permutation(count)  # lag 0 only runs up this order

    def happens(self, chance):
        return self._rng.random() < chance

    def firm(self, i):
        rng = self._rng
        firm = {"name": self.names[i], "value": float(rng.integers(1, 20))}
        firm |= self._one_of([{}, {"initial": rng.random()}, {"initial": self._rows(1)[0]}])
        sources = rng.permutation(len(self.names))[:2]
        parents = [{"firm": self.names[source], "lag": self._lag(source, i)} for source in sources]
        own_steps = [
            {"failure": 0.05 + 0.3 * rng.random(), "recovery": rng.random()},
            {"transition": self._rows(self._size)},
            {"transition": self._rows(self._size)},
            {"table": {"parents": parents, "rows": self._rows(self._size**2)}},
        ]
        firm |= self._one_of(own_steps)
        if i == 0 or self.happens(0.3):
            firm["service"] = self._rows(self._size, width=len(LEVELS))
            firm["utility"] = rng.normal(0, 9, (self._size, len(LEVELS))).tolist()
        return firm

    def link(self, supplier, customer):
        link = {
            "supplier": self.names[supplier],
            "customer": self.names[customer],
            "forward": self._strength(),
            "lag": self._lag(supplier, customer),
        }
        extras = {
            "backward": self._strength(),
            "buffer": int(self._rng.integers(1, 3)),
            "part": "p",
        }
        return link | {field: value for field, value in extras.items() if self.happens(0.4)}

    def scenario(self):
        findings = [
            self._cell() | {"state": self.states[self._rng.choice([0, -1])]},
            self._cell() | {"state": self.states[1:]},
            self._cell() | {"likelihood": (0.1 + self._rng.random(self._size)).tolist()},
            self._cell() | {"firm": self.names[0], "service": self._one_of(LEVELS)},
        ]
        evidence = [finding for finding in findings if self.happens(0.45)]
        do = [self._cell() | {"state": self.states[-1]}] if self.happens(0.4) else []
        return {"evidence": evidence, "do": do}

    def _one_of(self, choices):
        return choices[self._rng.integers(len(choices))]

    def _cell(self):
        return {"firm": self._one_of(self.names), "period": int(self._rng.integers(self.periods))}

    def _rows(self, count, width=None):
        """Distributions that favour their first entry."""
        others = (width or self._size) - 1
        return self._rng.dirichlet([3] + [1] * others, count).tolist()

    def _strength(self):
        """A push matrix, or a probability that is sometimes 0 or 1."""
        rng = self._rng
        if self.happens(0.25):
            no_push = np.eye(self._size)[0].tolist()
            return [no_push, *self._rows(self._size - 1)]
        return float(rng.choice([rng.random(), rng.random(), rng.random(), 0, 1]))

    def _lag(self, source, target):
        may_be_zero = self._rank[source] < self._rank[target]
        return int(self._rng.choice([0, 1, 1, 2] if may_be_zero else [1, 1, 2]))


def assert_within_errors(estimate, stderr, truth, most=4.5):
    """A correct estimate is more than 4.5 standard errors off about once in 150,000 times."""
    gap = np.abs(np.asarray(estimate, float) - np.asarray(truth, float))
    allowed = most * np.asarray(stderr, float) + 1e-9
    assert np.all(gap <= allowed), f"off by {np.max(gap / allowed) * most:.1f} standard errors"


def assert_marginals(result, truth):
    """An `infer` result against [firm, period, state]: to 1e-9 if exact, else within errors."""
    truth = np.reshape(truth, result.marginals.shape)
    assert_within_errors(result.marginals, 0 if result.exact else result.stderr, truth)
