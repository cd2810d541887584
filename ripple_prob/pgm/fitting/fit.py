"""`fit`: its arguments, checked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal, TypeVar
from warnings import warn

from numpy.typing import ArrayLike

from ripple_prob import checks
from ripple_prob.errors import ModelError, OptionError, RippleWarning, shown
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.factors import Parent
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.subjects import Posing
from ripple_prob.runtime.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

_Net = TypeVar("_Net", bound=DBN)


def fit(
    net: _Net,
    data: pd.DataFrame,
    *,
    parents: Mapping[str, Iterable[Parent]] | None = None,
    prior: Literal["present", "uniform"] = "present",
    equivalent_sample_size: float = 1.0,
    weights: str | ArrayLike | None = None,
    fixed: str | Iterable[str] = (),
    sequence: str = "sample",
    period: str = "period",
    tolerance: float = 1e-7,
    max_iterations: int = 1000,
    restarts: int | None = None,
    seed: int | None = None,
) -> _Net:
    """A copy of a network with its tables, strengths and leaks, or its potentials, fitted to data.

    Gaps and hidden variables are summed over exactly, by EM, and are taken to be missing at
    random. Each factor is fitted to all the periods in which it holds. Functions stay as they are.
    A decision is taken to have followed one unknown policy, given what it observes.

    Parameters
    ----------
    net : DBN or MarkovNetwork
        It gives the structure, and the figures to start from.
    data : DataFrame
        A column of states for each variable, with empty cells for gaps. With several periods it
        holds sequences of any length, as `sample` lays them out.
    parents : mapping, optional
        The parents of variables that have no factor, as a `Table` takes them; by default they have
        none. A name that the network lacks becomes a variable with the states in its column.
    prior : {"present", "uniform"}
        The tables on which the Dirichlet prior is centred. With the present ones, a 0 stays 0.
    equivalent_sample_size : float
        How many cases the prior is worth. They are shared evenly among the rows of each table.
        With 0, the fit is by maximum likelihood.
    weights : str or array_like, optional
        How many times each row counts, or the column that says so. A sequence has one weight.
    fixed : str or iterable of str
        Variables whose factors stay as they are. A potential stays if all its members are here,
        and a decision is taken to have been made at random.
    sequence, period : str
        The columns or index levels that place each row. Without the first, there is one sequence.
    tolerance : float
        EM stops once a step gains less log-likelihood than this for each case.
    max_iterations : int
        The most steps from each start.
    restarts : int, optional
        How many random starts to try besides the present figures; the best fit is kept. By default
        none, or 3 if the tables do not tell a hidden variable's states apart.
    seed : int, optional
        Fixes the random starts.

    Returns
    -------
    DBN or MarkovNetwork
        Its `fit_report` is a `FitReport`.

    Raises
    ------
    ModelError
        If the network is a supply model or has both factors and potentials, or if the data are
        not laid out as above.
    ScenarioError
        If the data hold an unknown state.
    OptionError
        If an option or a weight cannot be used.
    ImpossibleEvidenceError
        If every case has probability 0.
    TooLargeError
        If what is hidden is too entangled to sum over.

    Warns
    -----
    RippleWarning
        Of unknown or absent columns, impossible cases, rows of tables that the data never show,
        arbitrary names of hidden states, and a fit that did not converge.

    References
    ----------
    Lauritzen (1995). The EM algorithm for graphical association models with missing data.

    Examples
    --------
    Three dry days, a wet one, a gap, and the prior's half a day of each:

    >>> import pandas as pd
    >>> from ripple_prob import pgm
    >>> dbn = pgm.DBN()
    >>> dbn.add_variable("rain", ["no", "yes"])
    >>> dbn.add_factor("rain", pgm.Table([0.5, 0.5]))
    >>> fitted = pgm.fit(dbn, pd.DataFrame({"rain": ["no", "no", "yes", None, "no"]}))
    >>> pgm.infer(fitted).marginal("rain").loc[0].round(2).to_dict()
    {'no': 0.7, 'yes': 0.3}
    """
    # These load pandas.
    from ripple_prob.pgm.fitting.blanks import with_graph
    from ripple_prob.pgm.fitting.cases import read_cases
    from ripple_prob.pgm.fitting.problem import Prior, Stopping
    from ripple_prob.pgm.fitting.procedure import fitted_copy, problem_of

    _require_network(net)
    belief = Prior(
        is_uniform=checks.one_of(prior, "prior", ("present", "uniform")) == "uniform",
        size=checks.number(equivalent_sample_size, "equivalent_sample_size", 0, error=OptionError),
    )
    stopping = Stopping(
        tolerance=checks.number(tolerance, "tolerance", 0, error=OptionError),
        steps=checks.whole(max_iterations, "max_iterations", 1, error=OptionError),
    )
    if restarts is not None:
        restarts = checks.whole(restarts, "restarts", error=OptionError)
    whole = with_graph(net, {} if parents is None else parents, data)
    given = [fixed] if isinstance(fixed, str) else fixed
    kept = {checks.one_of(name, "variable", list(net.variables)) for name in given}
    bare = sorted(name for name in kept if whole._families[name].keys() - net._families[name])
    if bare:
        raise ModelError(f"fixed: {shown(bare[0])} has no factor for period 0 to keep")
    net = whole
    problem = problem_of(net, belief, kept)
    keys = (sequence, period) if net.periods > 1 else None
    cases, warnings = read_cases(data, net.variables, keys=keys, weights=weights)
    fitted = fitted_copy(
        net,
        problem,
        cases,
        stopping=stopping,
        restarts=restarts,
        seed=Settings.of({"seed": seed}).seed,
        warnings=warnings,
    )
    assert fitted.fit_report is not None
    for text in fitted.fit_report.warnings:
        warn(text, RippleWarning, stacklevel=2)
    return fitted


def _require_network(net: object) -> None:
    if isinstance(net, Posing):
        raise ModelError("a supply Model is fitted to its firms' records by ripple_prob.learn")
    if isinstance(net, Network):
        raise ModelError("a compiled network cannot be fitted; give the one that it came from")
    if not isinstance(net, DBN):
        raise ModelError(f"found {shown(net)}, expected a DBN or a MarkovNetwork")
