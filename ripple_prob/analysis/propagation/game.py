"""The game in which each focal firm decides whether to invest in its own network.

It is a game in normal form. A *profile* has a 1 for each player that invests, and a 0 for each
other. Arrays of gains and payoffs have an axis for each player's choice, and then one for the
player who receives them.

Nash (1951), Non-cooperative games.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.propagation.results.strategy_map import strategy_map
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError, shown, unknown
from ripple_prob.text import listing

if TYPE_CHECKING:
    import plotly.graph_objects as go

_ROUNDING = 1e-12  # as a share of the largest payoff

Amounts: TypeAlias = float | Mapping[str, float]
"""One number for all players, or one for each."""

Profile: TypeAlias = tuple[int, ...]


class InvestmentGame:
    """A firm's payoff is `benefit * gain`, less `cost * size` if it invests.

    Parameters
    ----------
    sizes
        For each player, the number of firms that its investment has to cover.
    gains
        For each tuple of investors, the fall in every player's vulnerability.

    Attributes
    ----------
    players
        Their names, in the order of `sizes`.

    Raises
    ------
    OptionError
        If some set of investors has no gains.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> gains = {("a",): [0.5, 0.1], ("b",): [0.1, 0.5], ("a", "b"): [0.9, 0.9]}
    >>> game = rp.InvestmentGame({"a": 10, "b": 10}, gains)
    >>> game.equilibria(benefit=15, cost=1)["kind"].tolist()
    ['pure', 'pure', 'mixed']
    """

    def __init__(
        self, sizes: Mapping[str, float], gains: Mapping[tuple[str, ...], Sequence[float]]
    ) -> None:
        count = len(sizes)
        self.players = list(sizes)
        self.sizes = np.array(list(sizes.values()), dtype=float)
        self._profiles: list[Profile] = list(itertools.product((0, 1), repeat=count))
        given = {frozenset(investors): values for investors, values in gains.items()}
        given.setdefault(frozenset(), [0] * count)
        self._gains = np.zeros((2,) * count + (count,))
        for profile in self._profiles:
            investors = self._investors(profile)
            place = f"gains of {shown(investors)}"
            values = checks.finite_array(given.get(frozenset(investors)), place, [1], OptionError)
            checks.has_shape(values, (count,), place, "one per player")
            self._gains[profile] = values

    def __repr__(self) -> str:
        return f"InvestmentGame({listing(self.players)})"

    def payoffs(self, benefit: Amounts, cost: Amounts) -> pd.DataFrame:
        """A row for each set of investors, and a column for each player.

        Parameters
        ----------
        benefit, cost
            The worth of removing all of a firm's vulnerability, and the cost per firm covered: one
            number, or one per player.

        Returns
        -------
        DataFrame
            Each player's payoff, by `investors`.
        """
        payoffs = self._payoffs(benefit, cost).reshape(-1, len(self.players))
        labels = pd.Index([self._label(profile) for profile in self._profiles], name="investors")
        return pd.DataFrame(payoffs, index=labels, columns=self.players)

    def thresholds(self) -> pd.DataFrame:
        """The ratio of benefit to cost from which each firm invests, given who else does.

        Returns
        -------
        DataFrame
            `firm`, `others_investing`, the firm's `gain` from joining them, and the `threshold`,
            which is missing where investing gains the firm nothing.
        """
        rows = []
        for player, without, joined in self._decisions():
            gain = self._gains[joined][player] - self._gains[without][player]
            row = {
                "firm": self.players[player],
                "others_investing": self._label(without),
                "gain": gain,
                "threshold": self.sizes[player] / gain if gain > 0 else np.nan,
            }
            rows.append(row)
        return pd.DataFrame(rows)

    def equilibria(self, benefit: Amounts, cost: Amounts) -> pd.DataFrame:
        """All pure Nash equilibria, and for two players the mixed one. There may be none.

        Parameters
        ----------
        benefit, cost
            As in `payoffs`.

        Returns
        -------
        DataFrame
            Each equilibrium's `kind`, and the chance that each firm invests.
        """
        payoffs = self._payoffs(benefit, cost)
        rows = [["pure", *map(float, profile)] for profile in self._pure_equilibria(payoffs)]
        mixed = _mixed_equilibrium(payoffs) if len(self.players) == 2 else None
        if mixed is not None:
            rows.append(["mixed", *mixed])
        return pd.DataFrame(rows, columns=["kind", *(f"{name} invests" for name in self.players)])

    def close_calls(self, benefit: Amounts, cost: Amounts, errors: Array) -> list[str]:
        """The sets of investors that are an equilibrium or not by a margin within its error.

        Parameters
        ----------
        benefit, cost
            As in `payoffs`.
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
        for (player, without, joined), error in zip(self._decisions(), errors, strict=True):
            noise[without][player] = benefits[player] * error
            noise[joined][player] = benefits[player] * error
        margins = _margins(payoffs)
        reach = checks.Z_95 * noise + _ROUNDING * np.abs(payoffs).max()
        possible = (margins >= -reach).all(axis=-1)
        certain = (margins > reach).all(axis=-1)
        close = possible & ~certain
        return [self._label(profile) for profile in self._profiles if close[profile]]

    def plot(self) -> go.Figure:
        """The strategy map of two players: who invests at each pair of benefit-cost ratios.

        Returns
        -------
        plotly.graph_objects.Figure

        Raises
        ------
        OptionError
            Unless there are two players.
        """
        if len(self.players) != 2:
            raise OptionError(
                f"the strategy map needs two focal firms, and there are {len(self.players)}"
            )

        def who_invests(ratios: Mapping[str, float]) -> list[str]:
            payoffs = self._payoffs(benefit=ratios, cost=1)
            return [self._label(profile) for profile in self._pure_equilibria(payoffs)]

        labels = [self._label(profile) for profile in self._profiles]
        return strategy_map(self.players, self.thresholds(), labels, who_invests)

    def _decisions(self) -> list[tuple[int, Profile, Profile]]:
        """Each player, with each profile in which it does not invest, and that in which it does."""
        decisions = []
        for player, without in itertools.product(range(len(self.players)), self._profiles):
            if not without[player]:
                joined = (*without[:player], 1, *without[player + 1 :])
                decisions.append((player, without, joined))
        return decisions

    def _investors(self, profile: Profile) -> list[str]:
        return list(itertools.compress(self.players, profile))

    def _label(self, profile: Profile) -> str:
        return investors_label(self._investors(profile))

    def _payoffs(self, benefit: Amounts, cost: Amounts) -> Array:
        benefits = amounts(benefit, "benefit", self.players)
        costs = amounts(cost, "cost", self.players)
        invests = np.reshape(self._profiles, self._gains.shape)
        return np.asarray(benefits * self._gains - costs * self.sizes * invests)

    def _pure_equilibria(self, payoffs: Array) -> list[Profile]:
        """The profiles from which no player gains by switching alone."""
        stable = (_margins(payoffs) >= -_ROUNDING * np.abs(payoffs).max()).all(axis=-1)
        return [profile for profile in self._profiles if stable[profile]]


def amounts(given: Amounts, what: str, players: Sequence[str]) -> Array:
    """[player]: a benefit or a cost, checked."""
    by_player = given if isinstance(given, Mapping) else dict.fromkeys(players, given)
    for name in by_player:
        if name not in players:
            raise OptionError(f"{what}: {unknown('focal firm', name, players)}")
    checked = [
        checks.number(by_player.get(name), f"{what} of {shown(name)}", 0, error=OptionError)
        for name in players
    ]
    return np.array(checked)


def investors_label(investors: Sequence[str]) -> str:
    return " + ".join(investors) or "nobody"


def _margins(payoffs: Array) -> Array:
    """What each player would lose by switching alone, in the shape of the payoffs."""
    margins = np.empty_like(payoffs)
    for player in range(payoffs.shape[-1]):
        own = payoffs[..., player]
        margins[..., player] = own - np.flip(own, axis=player)
    return margins


def _mixed_equilibrium(payoffs: Array) -> list[float] | None:
    """Each of two players' chance of investing that leaves the other indifferent, if both exist."""
    # What investing pays a player when the other stays out, and when the other invests too.
    first_gains = payoffs[1, :, 0] - payoffs[0, :, 0]
    second_gains = payoffs[:, 1, 1] - payoffs[:, 0, 1]
    chances = []
    for alone, together in (second_gains, first_gains):
        if alone * together >= 0:
            return None
        chances.append(float(alone / (alone - together)))
    return chances
