"""The settings of an underload cascade."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ripple_prob import checks
from ripple_prob.analysis.unused import no_effect
from ripple_prob.errors import OptionError, shown
from ripple_prob.model.names import Firms

_RANGES = {
    "upper": (1, 1e6),
    "lower": (0, 1),
    "exponent": (-8, 8),
    "reconnection": (0, 1),
    "mean_load": (1e-9, 1e15),
}
_LARGEST_COUNT = 1000


@dataclass(frozen=True, kw_only=True)
class CascadeRule:
    """How a cascade runs. The paper gives no values, so the defaults are ours.

    Attributes
    ----------
    upper, lower
        The paper's alpha and beta: a firm can carry `upper` times its first load, and fails below
        `lower` times it.
    exponent
        τ: a link weighs the product of its firms' first loads to this power.
    reconnection
        Pt: the chance that a firm and a failed partner's competitor agree on a new tie.
    delay
        Rounds that a firm survives below its lower bound.
    loads
        A load for every firm, or the name of the attribute that holds it. By default,
        eigenvector centrality.
    mean_load
        What eigenvector centrality is scaled to, on average, in each connected component.
    competitors
        Each firm's competitors, or the name of an attribute whose equal values mark them. By
        default they are derived from roles, parts and customers.
    most_competitors
        How many a firm keeps when they are derived or marked by an attribute.

    Raises
    ------
    OptionError
        If a setting is outside its range.

    References
    ----------
    Li, Zhao, Wang and Mi (2024). Research on recovery strategies of supply chain network under
    disruption propagation using memetic algorithm.

    Examples
    --------
    A plant loses 4 of its load of 10 when the mill fails. Whether it stands depends on `lower`.

    >>> import ripple_prob as rp
    >>> model = rp.Model()
    >>> model.add_link("mill", "plant")
    >>> for lower in (0.7, 0.5):
    ...     rule = rp.CascadeRule(lower=lower, loads={"mill": 4, "plant": 10})
    ...     print(lower, rp.cascade(model, "mill", rule=rule).firms.loc["plant", "probability"])
    0.7 1.0
    0.5 0.0
    """

    upper: float = 1.3
    lower: float = 0.7
    exponent: float = 0.5
    reconnection: float = 0.5
    delay: int = 0
    loads: Mapping[str, float] | str | None = None
    mean_load: float = 1.0
    competitors: Mapping[str, Firms] | str | None = None
    most_competitors: int = 5

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            number = checks.number(getattr(self, name), name, low, high, OptionError)
            object.__setattr__(self, name, number)
        for name in ("loads", "competitors"):
            given = getattr(self, name)
            by_firm = hasattr(given, "items")  # a pandas Series is no Mapping, but will do
            if not by_firm and not isinstance(given, str | None):
                raise OptionError(
                    f"{name}: found {shown(given)}, expected a mapping "
                    f"by firm, or the name of a column"
                )
        for name in ("delay", "most_competitors"):
            count = checks.whole(getattr(self, name), name, 0, _LARGEST_COUNT, OptionError)
            object.__setattr__(self, name, count)


def unused_in_rule(rule: CascadeRule) -> list[str]:
    """A warning about the settings that others of the rule leave without effect."""
    usual = CascadeRule()
    scaled = rule.mean_load != usual.mean_load
    limited = rule.most_competitors != usual.most_competitors
    warnings = no_effect("the loads are given", mean_load=scaled and rule.loads is not None)
    if rule.reconnection == 0:
        warnings += no_effect(
            "at a reconnection of 0 no new tie is made",
            competitors=rule.competitors is not None,
            most_competitors=limited,
        )
    elif not isinstance(rule.competitors, str | None):
        warnings += no_effect("the competitors are listed", most_competitors=limited)
    return warnings
