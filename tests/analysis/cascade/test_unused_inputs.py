"""An input that does nothing gets a warning, and one that does something gets none."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import ripple_prob as rp
from tests.unused import enter_folder_with_model, named_in


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    return enter_folder_with_model(tmp_path, monkeypatch)


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        pytest.param(
            "cascade m.yaml --targeted 1 --by load --budget 1 --search genetic",
            "",
            marks=pytest.mark.slow,
        ),
        ("cascade m.yaml --fail north --by load --search genetic", "by search"),
        ("cascade m.yaml --fail north --memory 1 --forward 0.2", "forward memory"),
        ("cascade m.yaml --fail north --engine exact --samples 200", "samples"),
        ("cascade m.yaml --fail north --reconnection 0 --most-competitors 2", "most_competitors"),
        ("cascade m.yaml --fail north --loads value --value 2 --mean-load 3", "mean_load"),
        ("cascade m.yaml --period 1 --periods 3 --samples 200", ""),
    ],
)
def test_flags(cli, command, unused):
    assert named_in(cli.json(*command.split())["warnings"]) == unused.split()


def test_arguments_that_only_python_has(model):
    with ThreadPoolExecutor(1) as pool, pytest.warns(rp.RippleWarning):
        plan = rp.recover(model, "north", 1, search="exhaustive", generations=3, executor=pool)
    assert named_in(plan.warnings) == ["executor", "generations"]


def test_a_cascade_uses_the_executor_that_it_is_given(model):
    class Inline:
        """Not a thread pool, so its tasks are pickled as a cluster's are."""

        def submit(self, *arguments):
            with ThreadPoolExecutor(1) as pool:
                return pool.submit(*arguments)

    options = {"period": 1, "samples": 200, "seed": 1}
    remote = rp.cascade(model, executor=Inline(), **options)
    assert remote.to_dict() == rp.cascade(model, **options).to_dict()
