"""`infer` on a general network, such as one read from a BIF file."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ripple_prob import checks, pgm
from ripple_prob.analysis.result import Result, Shown, Summary, with_errors
from ripple_prob.checks import Array
from ripple_prob.errors import counted
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Posterior


@dataclass(frozen=True, eq=False, repr=False)
class NetworkInference(Result):
    """The answer of `infer` for a `DBN`, whose variables each have their own states."""

    _posterior: Posterior
    _names: list[str]

    @property
    def log_evidence(self) -> float:
        return self._posterior.log_evidence

    @cached_property
    def marginals(self) -> pd.DataFrame:
        """A row per (variable, period, state): its `probability`, with its error if sampled."""
        values, errors = (
            pd.concat(
                {name: table(name).stack() for name in self._names},
                names=["variable", "period", "state"],
            )
            for table in (self._posterior.marginal, self._posterior.stderr)
        )
        return with_errors(["probability"], [values], [errors], self.method)

    def marginal(self, name: str) -> pd.DataFrame:
        """One variable's distribution: a row per period, a column per state."""
        return self._posterior.marginal(name)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"marginals": self.marginals}

    def to_dict(self) -> dict[str, Any]:
        network, errors = self._posterior.network, self._posterior.errors
        variables = {name: network.positions[name] for name in self._names}

        def by_name(values: Array) -> dict[str, Any]:
            return {
                name: values[:, at, : network.sizes[at]].tolist() for name, at in variables.items()
            }

        # The keys of a supply model's answer are all there, and empty where they have no meaning.
        answer = self.method.to_dict() | {
            "states": {name: list(network.states[at]) for name, at in variables.items()},
            "log_evidence": self.log_evidence,
            "marginals": by_name(self._posterior.probabilities),
            "service": {},
            "teu": {"total": 0.0, "firms": {}} | ({} if errors is None else {"stderr": 0.0}),
            "health": [],
        }
        return answer if errors is None else answer | {"stderr": by_name(errors)}

    def summary(self, top: int = 200) -> Summary:
        one_period = self._posterior.network.periods == 1
        table = self.marginals.droplevel("period") if one_period else self.marginals
        heading = (
            f"{counted(len(self._names), 'variable')}, log evidence "
            f"{self.log_evidence:.4g} {self._how()}"
        )
        return [heading, Shown.of("Marginals", table, top)]


def infer_network(dbn: pgm.DBN | Network, variables: Any, **keywords: Any) -> NetworkInference:
    network = dbn.compile() if isinstance(dbn, pgm.DBN) else dbn
    visible = np.delete(network.names, list(network.potentials)).tolist()
    wanted = (
        visible if variables is None else [variables] if isinstance(variables, str) else variables
    )
    names = [checks.one_of(name, "variable", visible) for name in wanted]
    posterior = pgm.infer(network, **keywords)
    return NetworkInference(posterior.method, posterior, names)
