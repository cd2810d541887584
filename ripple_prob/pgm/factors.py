"""The three kinds of factor that a variable of a `DBN` can have."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

Parent: TypeAlias = str | tuple[str, int]
"""A variable in the same period, or `(variable, lag)`. Before period 0 it is in state 0."""


@dataclass(frozen=True)
class Table:
    """A conditional probability table.

    Attributes
    ----------
    rows : array_like
        One distribution for each combination of the parents' states, the last parent varying
        fastest; or an axis for each parent, and the last for the states. Without parents, one
        distribution.
    parents : sequence of str or (str, int)
        Names of variables in the same period, or `(name, lag)` pairs. Before period 0, every
        variable is in its first state.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> dbn = rp.pgm.DBN()
    >>> dbn.add_variable("weather", ["fine", "storm"])
    >>> dbn.add_variable("ship", ["on time", "late"])
    >>> dbn.add_factor("weather", rp.pgm.Table([0.8, 0.2]))
    >>> dbn.add_factor("ship", rp.pgm.Table([[0.9, 0.1], [0.4, 0.6]], parents=["weather"]))
    >>> rp.pgm.infer(dbn).marginal("ship").loc[0].round(2).to_dict()
    {'on time': 0.8, 'late': 0.2}
    """

    rows: ArrayLike
    parents: Sequence[Parent] = ()


@dataclass(frozen=True)
class Deterministic:
    """A variable that is a function of its parents.

    Attributes
    ----------
    function : callable
        Takes each parent's state and returns the name or position of a state. An argument is
        the state's position, an `int` that also equals the state's name and has it as `.name`.
        Numbers returned are names if they all name states and are not made from the arguments.
        It is called for every combination, and again where a lookup by position finds nothing.
    parents : sequence of str or (str, int)
        Names of variables in the same period, or `(name, lag)` pairs.

    Examples
    --------
    A line stops if both of its machines are down.

    >>> import ripple_prob as rp
    >>> dbn = rp.pgm.DBN()
    >>> for machine in ("old", "new"):
    ...     dbn.add_variable(machine, ["up", "down"])
    ...     dbn.add_factor(machine, rp.pgm.Table([0.7, 0.3]))
    >>> def line(old, new):
    ...     return "stopped" if old == "down" and new == "down" else "running"
    >>> dbn.add_variable("line", ["running", "stopped"])
    >>> dbn.add_factor("line", rp.pgm.Deterministic(line, parents=["old", "new"]))
    >>> rp.pgm.infer(dbn).marginal("line").loc[0].round(2).to_dict()
    {'running': 0.91, 'stopped': 0.09}
    """

    function: Callable[..., int | str]
    parents: Sequence[Parent] = ()


@dataclass(frozen=True)
class Cause:
    """One input of a `NoisyMax`.

    A cause turns its *exposure*, a state of its parent, into a *push*, a state of the child.

    Attributes
    ----------
    parent : str
        The name of a variable.
    strength : float or array_like
        The probability that the push equals the exposure (else it is state 0), or a matrix of
        exposure by push whose first row is no push.
    lag, window : int
        In period `t`, the exposure is the parent's lowest state from `t - lag - window` to
        `t - lag`.
    group : str, optional
        Of the causes that share a group, only the lowest push counts.

    Examples
    --------
    A port is closed from period 0 on. It can stop a plant a period later, once it has been closed
    for two periods running.

    >>> import ripple_prob as rp
    >>> dbn = rp.pgm.DBN(periods=4)
    >>> dbn.add_variable("port", ["open", "closed"])
    >>> dbn.add_variable("plant", ["running", "stopped"])
    >>> dbn.add_factor("port", rp.pgm.Table([0, 1]))
    >>> shortage = rp.pgm.Cause("port", strength=0.6, lag=1, window=1)
    >>> dbn.add_factor("plant", rp.pgm.NoisyMax([shortage]))
    >>> rp.pgm.infer(dbn).marginal("plant")["stopped"].round(2).tolist()
    [0.0, 0.0, 0.6, 0.6]
    """

    parent: str
    strength: ArrayLike
    lag: int = 0
    window: int = 0
    group: str | None = None


@dataclass(frozen=True)
class NoisyMax:
    """The highest of a draw from `leak` and the pushes of `causes`, all independent.

    With two states this is noisy-OR. Its size grows with the number of causes, and not with the
    number of combinations of their states.

    Attributes
    ----------
    causes : sequence of Cause
        What can push the variable out of its first state.
    leak : Table or Deterministic, optional
        The variable's own draw. Without one, that is its first state.

    References
    ----------
    Henrion (1989). Some practical issues in constructing belief networks.

    Díez (1993). Parameter adjustment in Bayes networks: the generalized noisy OR-gate.

    Examples
    --------
    With both causes present, there is no delay with probability 0.9 * 0.5 * 0.2.

    >>> import ripple_prob as rp
    >>> dbn = rp.pgm.DBN()
    >>> for name in ("storm", "strike", "delay"):
    ...     dbn.add_variable(name, ["no", "yes"])
    >>> dbn.add_factor("storm", rp.pgm.Table([0.8, 0.2]))
    >>> dbn.add_factor("strike", rp.pgm.Table([0.95, 0.05]))
    >>> causes = [rp.pgm.Cause("storm", 0.5), rp.pgm.Cause("strike", 0.8)]
    >>> dbn.add_factor("delay", rp.pgm.NoisyMax(causes, leak=rp.pgm.Table([0.9, 0.1])))
    >>> posterior = rp.pgm.infer(dbn, evidence={"storm": "yes", "strike": "yes"})
    >>> posterior.marginal("delay").loc[0].round(2).to_dict()
    {'no': 0.09, 'yes': 0.91}
    """

    causes: Sequence[Cause]
    leak: Table | Deterministic | None = None


Factor: TypeAlias = Table | Deterministic | NoisyMax
