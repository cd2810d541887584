"""The application as a whole."""

import subprocess
import sys

import pytest

import ripple_prob as rp


@pytest.mark.slow
def test_every_example_can_be_written_out_and_checked(cli, tmp_path):
    for name in rp.examples():
        assert name in cli.text("example")
        cli.text("example", name, "-o", tmp_path / "model.yaml")
        assert cli.json("check", tmp_path / "model.yaml")["valid"]


@pytest.mark.slow
def test_help_imports_nothing_heavy():
    script = (
        "import sys, ripple_prob.cli as c; c.application(); "
        "print({'numpy', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("failure", "message"),
    [(rp.ModelError("set `periods=`"), "set --periods"), (MemoryError(), "ran out of memory")],
)
def test_a_failure_ends_in_one_line(cli, monkeypatch, failure, message):
    def fail():
        raise failure

    monkeypatch.setattr(rp, "schema", fail)
    (line,) = cli.error("schema").splitlines()
    assert line.startswith(f"error: {message}")
