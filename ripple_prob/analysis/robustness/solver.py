"""One min-cost max-flow in OR-Tools.

Run as a script, it reads the pickled arguments of `solve` and writes the pickled answer. It imports
nothing of this package, so that it starts quickly.
"""

from __future__ import annotations

import pickle
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray


def solve(
    tails: NDArray[Any],
    heads: NDArray[Any],
    limits: NDArray[Any],
    costs: NDArray[Any],
    source: int,
    sink: int,
) -> tuple[str, NDArray[Any]]:
    """The solver's status and, if that is `OPTIMAL`, what each arc carries."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, limits, costs)
    wanted = int(limits[heads == sink].sum())
    solver.set_nodes_supplies(np.array([source, sink]), np.array([wanted, -wanted]))
    status = solver.solve_max_flow_with_min_cost()
    return status.name, solver.flows(arcs) if status == solver.OPTIMAL else np.empty(0)


if __name__ == "__main__":
    pickle.dump(solve(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
