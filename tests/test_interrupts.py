"""Ctrl-C ends work in compiled code and in solvers that would otherwise run for very long."""

import signal
import subprocess
import sys

import pytest

PROGRAM = """
import signal, threading
import numpy as np
{prepare}
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    threading.Timer(0.5, print, ["working"], {{"flush": True}}).start()
    {work}
except KeyboardInterrupt:
    print("interrupted")
"""

CENTRALITY = """
from ripple_prob.analysis import centrality
ends = np.random.default_rng(0).integers(500_000, size=(2, 1_500_000))
small = (np.array([0]), np.array([1]), 2)
centrality.betweenness(*small), centrality.closeness(*small)
"""

# Thirty pigeons fit no 29 holes, which a search by clauses takes for ever to prove.
PIGEONS = """
import itertools
from ripple_prob.pgm.engines.gibbs import feasibility
feasibility._MOST_WORK = 1e9
model = feasibility.cp_model.CpModel()
sits = np.array([[model.new_bool_var("") for _ in range(29)] for _ in range(30)])
for pigeon in sits:
    model.add_bool_or(list(pigeon))
for hole in sits.T:
    for one, other in itertools.combinations(hole, 2):
        model.add_bool_or([~one, ~other])
"""

FLOW = """
from ripple_prob.analysis.robustness.solving import solve_interruptibly
generator = np.random.default_rng(0)
tails, heads = generator.integers(2, 500_000, size=(2, 3_000_000), dtype=np.int32)
tails[:50_000] = 0
heads[-50_000:] = 1
limits, costs = generator.integers(1, 5000, size=(2, len(tails)))
"""

CASES = {
    "betweenness": (CENTRALITY, "centrality.betweenness(*ends, 500_000)"),
    "closeness": (CENTRALITY, "centrality.closeness(*ends, 500_000)"),
    "feasibility": (PIGEONS, "feasibility._solve(model)"),
    "flow": (FLOW, "solve_interruptibly(tails, heads, limits, costs, 0, 1)"),
}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize("case", CASES)
def test_ctrl_c(case):
    prepare, work = CASES[case]
    command = [sys.executable, "-c", PROGRAM.format(prepare=prepare, work=work)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "working\n"
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120)[0] == "interrupted\n"
        finally:
            process.kill()
