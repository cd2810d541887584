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
        ("robustness m.yaml --seed 1 --threads 1 --engine auto", ""),
        ("robustness m.yaml --engine exact --samples 9 --memory 1", "engine memory samples"),
        ("robustness m.yaml --forward 0.2 --value 3", "forward value"),
        ("robustness m.yaml --fortify", ""),
        ("robustness m.yaml --fortify --engine sampling --samples 9", "engine samples"),
        ("robustness m.yaml --attack degree --samples 3 --steps 1", ""),
        ("robustness m.yaml --attack degree --engine exact --max-hops 2", "engine max_hops"),
        ("robustness m.yaml --attack named --remove north --steps 2 --samples 3", "samples steps"),
        ("robustness m.yaml --attack named --remove north --elements links", "elements"),
        ("robustness m.yaml --deliveries --periods 2 --memory 1", ""),
        ("robustness m.yaml --deliveries --distance cost", "distance"),
        ("robustness m.yaml --deliveries --engine exact --samples 200", "samples"),
    ],
)
def test_flags(cli, command, unused):
    assert named_in(cli.json(*command.split())["warnings"]) == unused.split()


def test_the_warning_reaches_python(model):
    with pytest.warns(rp.RippleWarning, match="`engine=` has no effect"):
        assert "Warning: `engine=`" in repr(rp.fortify(model, engine="sampling"))


def test_arguments_that_only_python_has(model):
    with ThreadPoolExecutor(1) as pool, pytest.warns(rp.RippleWarning):
        assert named_in(rp.fortify(model, executor=pool).warnings) == []
        assert named_in(rp.deliveries(model, executor=pool).warnings) == ["executor"]
        assert named_in(rp.attack(model, targeted_share=0.9).warnings) == ["targeted_share"]
        assert "use only the first 2" in rp.attack({"a": [model] * 3}, samples=2).warnings[0]
