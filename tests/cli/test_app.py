"""The application as a whole."""

import os
import subprocess
import sys

import pytest

import ripple_prob as rp
from ripple_prob.cli import application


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


@pytest.mark.slow
def test_a_small_run_loads_only_what_it_uses():
    script = (
        "import atexit, sys; from ripple_prob.cli import main\n"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main()"
    )
    command = [sys.executable, "-c", script, "infer", "example:ebike"]
    subprocess.run(command, capture_output=True, check=True)  # may have to compile
    loaded = set(subprocess.run(command, capture_output=True, check=True, text=True).stderr.split())
    assert "numba" in loaded
    unused = {"sympy", "networkx", "numba.np.arraymath", "ripple_prob.io.tables"}
    assert loaded & unused == set()


def test_one_command_can_be_built_alone():
    names = [command.name for command in application().registered_commands]
    assert "tail-risk" in names
    for name in names:
        assert [command.name for command in application(name).registered_commands] == [name]
    assert [command.name for command in application("--help").registered_commands] == names


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["infer"], "Missing argument"),
        (["paths", "example:ebike"], "Missing option '--target'"),
        (["infer", "example:ebike", "--top", "many"], "Invalid value for '--top'"),
    ],
)
def test_a_usage_error_names_what_is_wrong(cli, arguments, message):
    assert message in cli.error(*arguments)


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["example", "two_sources"]])
def test_a_full_standard_output_ends_in_one_line(arguments, unbuffered):
    with open("/dev/full", "w") as full:
        ended = subprocess.run(
            [sys.executable, "-m", "ripple_prob", *arguments],
            stdout=full,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            text=True,
        )
    assert ended.returncode == 1
    assert ended.stderr == "error: standard output cannot be written: No space left on device\n"
