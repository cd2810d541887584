"""The game in which each focal firm decides whether to invest in its own network."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError, shown, unknown
from ripple_prob.text import listing

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_ROUNDING = 1e-12

Amounts: TypeAlias = float | Mapping[str, float]
"""One number for all players, or one for each."""


class InvestmentGame:
    """A firm's payoff is `benefit * gain`, less `cost * size` if it invests.

    Parameters
    ----------
    sizes
        For each player, the number of firms that its investment has to cover.
    gains
        For each tuple of investors, the fall in every player's vulnerability.

    Examples
    --------
    >>> gains = {("a",): [0.5, 0.1], ("b",): [0.1, 0.5], ("a", "b"): [0.9, 0.9]}
    >>> game = InvestmentGame({"a": 10, "b": 10}, gains)
    >>> game.equilibria(benefit=15, cost=1)["kind"].tolist()
    ['pure', 'pure', 'mixed']
    """

    def __init__(
        self, sizes: Mapping[str, float], gains: Mapping[tuple[str, ...], Sequence[float]]
    ) -> None:
        self.players, self.sizes = list(sizes), np.array(list(sizes.values()), dtype=float)
        given = {frozenset(investors): values for investors, values in gains.items()}
        given.setdefault(frozenset(), [0] * len(sizes))
        self._gains = np.zeros((2,) * len(sizes) + (len(sizes),))
        for profile in self._profiles():
            investors = self._investors(profile)
            values = checks.finite_array(
                given.get(frozenset(investors)), f"gains of {shown(investors)}", [1], OptionError
            )
            checks.has_shape(
                values, (len(sizes),), f"gains of {shown(investors)}", "one per player"
            )
            self._gains[profile] = values

    def __repr__(self) -> str:
        return f"InvestmentGame({listing(self.players)})"

    def payoffs(self, benefit: Amounts, cost: Amounts) -> pd.DataFrame:
        """A row for each set of investors, and a column for each player."""
        payoffs = self._payoffs(benefit, cost)
        labels = pd.Index(
            [investors_label(self._investors(p)) for p in self._profiles()], name="investors"
        )
        return pd.DataFrame(payoffs.reshape(-1, len(self.players)), labels, self.players)

    def thresholds(self) -> pd.DataFrame:
        """The ratio of benefit to cost from which each firm invests, given who else does.

        It is missing where investing gains the firm nothing.
        """
        rows = []
        for player, profile in self._choices():
            gain = self._gains[_switched(profile, player)][player] - self._gains[profile][player]
            ratio = self.sizes[player] / gain if gain > 0 else np.nan
            rows.append(
                (self.players[player], investors_label(self._investors(profile)), gain, ratio)
            )
        return pd.DataFrame(rows, columns=["firm", "others_investing", "gain", "threshold"])

    def equilibria(self, benefit: Amounts, cost: Amounts) -> pd.DataFrame:
        """Each Nash equilibrium's chance that each firm invests: all pure ones, and for two
        players the mixed one. There may be none."""
        payoffs, players = self._payoffs(benefit, cost), range(len(self.players))
        slack = _ROUNDING * np.abs(payoffs).max()
        found: list[tuple[str, Sequence[float]]] = [
            ("pure", profile)
            for profile in self._profiles()
            if all(
                payoffs[profile][i] >= payoffs[_switched(profile, i)][i] - slack for i in players
            )
        ]
        if len(self.players) == 2:
            # Each invests just often enough to leave the other indifferent.
            edges = payoffs[:, 1, 1] - payoffs[:, 0, 1], payoffs[1, :, 0] - payoffs[0, :, 0]
            if all(alone * together < 0 for alone, together in edges):
                found.append(("mixed", [alone / (alone - together) for alone, together in edges]))
        rows = [(kind, *map(float, chances)) for kind, chances in found]
        return pd.DataFrame(rows, columns=["kind", *(f"{name} invests" for name in self.players)])

    def close_calls(self, benefit: Amounts, cost: Amounts, errors: Array) -> list[str]:
        """The sets of investors that are an equilibrium or not by a margin within its error.

        Parameters
        ----------
        benefit, cost
            As in `equilibria`.
        errors
            The standard error of the `gain` in each row of `thresholds`. Where they are zero, a
            close call is an equilibrium in which some firm is indifferent.

        Returns
        -------
        list of str
            Labels such as those of `payoffs`.
        """
        payoffs = self._payoffs(benefit, cost)
        benefits = amounts(benefit, "benefit", self.players)
        noise = np.zeros_like(payoffs)
        for (player, profile), error in zip(self._choices(), errors, strict=True):
            noise[profile][player] = benefits[player] * error
            noise[_switched(profile, player)][player] = benefits[player] * error
        # What each firm loses by switching alone.
        margins = np.stack(
            [
                payoffs[..., player] - np.flip(payoffs[..., player], axis=player)
                for player in range(len(self.players))
            ],
            axis=-1,
        )
        reach = checks.Z_95 * noise + _ROUNDING * np.abs(payoffs).max()
        possible = (margins >= -reach).all(axis=-1)
        certain = (margins > reach).all(axis=-1)
        return [
            investors_label(self._investors(profile))
            for profile in self._profiles()
            if possible[profile] and not certain[profile]
        ]

    def plot(self) -> Figure:
        """The strategy map of two players: who invests at each pair of benefit-cost ratios."""
        from ripple_prob import charts

        if len(self.players) != 2:
            raise OptionError(
                f"the strategy map needs two focal firms, and there are {len(self.players)}"
            )
        thresholds = self.thresholds().dropna()
        cuts = []
        for name in self.players:
            inner = sorted(set(thresholds.loc[thresholds["firm"] == name, "threshold"]))
            cuts.append([0, *inner, 1.4 * max(inner, default=1)])
        x, y = (f"benefit ÷ cost of {name}" for name in self.players)
        chart = charts.blank("Who invests", x, y, height=480)
        regions: dict[str, tuple[list[float | None], list[float | None]]] = {}
        for (left, right), (low, high) in itertools.product(*map(itertools.pairwise, cuts)):
            ratios = dict(zip(self.players, [(left + right) / 2, (low + high) / 2], strict=True))
            pure = self.equilibria(ratios, 1).query("kind == 'pure'").iloc[:, 1:].to_numpy()
            label = (
                " or ".join(investors_label(self._investors(p)) for p in pure)
                or "only a mixed equilibrium"
            )
            xs, ys = regions.setdefault(label, ([], []))
            xs += [left, right, right, left, left, None]
            ys += [low, low, high, high, low, None]
        usual = [investors_label(self._investors(profile)) for profile in self._profiles()]
        for label, (xs, ys) in regions.items():
            colour = charts.COLOURS[usual.index(label)] if label in usual else "#bbbbbb"
            chart.add_scatter(
                x=xs,
                y=ys,
                name=charts.label(label),
                fill="toself",
                mode="lines",
                line={"width": 0.5, "color": colour},
            )
        ticks = [
            {
                "tickvals": edges[:-1],
                "tickformat": ",.0f",
                "range": [0, edges[-1]],
                "showgrid": False,
            }
            for edges in cuts
        ]
        return chart.update_xaxes(ticks[0]).update_yaxes(ticks[1])

    def _profiles(self) -> list[tuple[int, ...]]:
        return list(itertools.product((0, 1), repeat=len(self.players)))

    def _choices(self) -> list[tuple[int, tuple[int, ...]]]:
        """Each player, with each profile in which it does not invest yet."""
        pairs = itertools.product(range(len(self.players)), self._profiles())
        return [(player, profile) for player, profile in pairs if not profile[player]]

    def _investors(self, profile: Sequence[float]) -> list[str]:
        return [name for name, invests in zip(self.players, profile, strict=True) if invests]

    def _payoffs(self, benefit: Amounts, cost: Amounts) -> Array:
        invests = np.reshape(self._profiles(), self._gains.shape)
        benefits, costs = (
            amounts(benefit, "benefit", self.players),
            amounts(cost, "cost", self.players),
        )
        return np.asarray(benefits * self._gains - costs * self.sizes * invests)


def amounts(given: Amounts, what: str, players: Sequence[str]) -> Array:
    by_player = given if isinstance(given, Mapping) else dict.fromkeys(players, given)
    for name in by_player.keys() - set(players):
        raise OptionError(f"{what}: {unknown('focal firm', name, players)}")
    return np.array(
        [
            checks.number(by_player.get(n), f"{what} of {shown(n)}", 0, error=OptionError)
            for n in players
        ]
    )


def investors_label(investors: Sequence[str]) -> str:
    return " + ".join(investors) or "nobody"


def _switched(profile: tuple[int, ...], player: int) -> tuple[int, ...]:
    return (*profile[:player], 1 - profile[player], *profile[player + 1 :])
