"""Run SCIP so that it answers to Ctrl-C and to a deadline.

SCIP looks for an interrupt only between linear programmes, and one of those can take many seconds.
So it runs in a thread of its own, and the caller need not wait for it.
"""

from __future__ import annotations

import threading
from concurrent.futures import Future, wait
from typing import TYPE_CHECKING

from ripple_prob.analysis.sourcing.deadline import Deadline

if TYPE_CHECKING:
    from pyscipopt import Model

_POLL_SECONDS = 0.05  # not every system lets a signal end a wait
_POLLS_TO_STOP = 6


def quiet_model() -> Model:
    """An empty model that prints nothing, and leaves signals to Python."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)
    return model


def optimise(model: Model, deadline: Deadline) -> bool:
    """Solve until the deadline. False if SCIP is still winding down, and must not be read."""
    # SCIP's clock runs on from any earlier solve of the model.
    model.setParam("limits/time", model.getSolvingTime() + deadline.seconds_left())
    solving: Future[None] = Future()
    try:
        threading.Thread(target=_solve, args=(model, solving), daemon=True).start()
        while not solving.done() and not deadline.passed():
            wait([solving], _POLL_SECONDS)
    finally:
        _stop(model, solving)
    if not solving.done():
        return False
    solving.result()
    return True


def _solve(model: Model, solving: Future[None]) -> None:
    try:
        model.optimizeNogil()
    except Exception as error:  # for the caller's thread to raise
        solving.set_exception(error)
    else:
        solving.set_result(None)


def _stop(model: Model, solving: Future[None]) -> None:
    """Ask more than once, since SCIP forgets a request that comes before it has begun."""
    for _ in range(_POLLS_TO_STOP):
        if solving.done():
            return
        model.interruptSolve()
        wait([solving], _POLL_SECONDS)
