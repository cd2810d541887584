"""Work that does not fit under the process's limits is refused before it starts."""

import re
import subprocess
import sys

import pytest

from ripple_prob.runtime import cgroups
from ripple_prob.runtime.settings import Settings

UNDER_A_LIMIT = """
import resource
resource.setrlimit(resource.{limit}, (6 * 10**9, 6 * 10**9))
from ripple_prob.cli import main
main()
"""


@pytest.fixture
def in_a_container(monkeypatch):
    monkeypatch.setattr(cgroups, "memory_limit", lambda: 2e9)


def test_the_exact_engine_gets_half_of_a_container(in_a_container):
    assert Settings().memory == 1e9


@pytest.mark.slow
@pytest.mark.parametrize("model", ["example:two_sources", "example:pumps"])
@pytest.mark.parametrize(
    "command", ["infer", "check", "rank", "sensitivity", "tail-risk", "report"]
)
def test_a_long_horizon_is_refused_under_both_rules(cli, in_a_container, command, model):
    said = cli.error(command, model, "--periods", 10_000_000, "--json")
    assert "container or cgroup allows 2 GB; use fewer --periods" in said


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_long_horizon_is_refused_under_an_rlimit(limit):
    script = UNDER_A_LIMIT.format(limit=limit)
    arguments = ["infer", "example:ebike", "--periods", "10000000"]
    ended = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True
    )
    assert ended.returncode == 1
    left = re.search(r"\(ulimit\) leaves ([\d.]+) GB; use fewer --periods", ended.stderr)
    assert 0 < float(left[1]) < 6


@pytest.mark.parametrize(
    ("arguments", "what"),
    [(["example:two_sources", "--json"], "this JSON"), (["example:pumps"], "the goods")],
)
def test_what_is_made_of_the_marginals_is_counted_too(cli, in_a_container, arguments, what):
    assert f"error: {what}" in cli.error("infer", *arguments, "--periods", 2_000_000)
