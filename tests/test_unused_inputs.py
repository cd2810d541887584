"""An input that does nothing gets a warning, and one that does something gets none."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

import ripple_prob as rp

MODEL = """
periods: 120
defaults: {forward: 0.3, failure: 0.1, recovery: 0.6}
firms: [{name: north, supply: 4}, {name: south, supply: 4}, {name: shop, demand: 6}]
links: [{supplier: north, customer: shop}, {supplier: south, customer: shop}]
"""


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.yaml").write_text(MODEL)
    return rp.load("m.yaml")


def named_in(warnings):
    subjects = [text.partition(" no effect")[0] for text in warnings if " no effect" in text]
    return sorted(re.findall(r"'(\w+)'", " ".join(subjects)))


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
        ("source example:epidemic", ""),
        ("source example:epidemic --engine sampling --decimal ,", "decimal engine"),
        ("source example:epidemic --start north", "start"),
        ("source example:epidemic --solver enumeration --gap 0.1 --time-limit 5", "gap time_limit"),
        ("source example:epidemic --network m.yaml --samples 200", "network samples"),
        ("source example:epidemic --risk --samples 200", ""),
        ("source example:epidemic --risk --samples 200 --memory 1 --start north", "memory start"),
        ("cascade m.yaml --targeted 1 --by load --budget 1 --search genetic", ""),
        ("cascade m.yaml --fail north --by load --search genetic", "by search"),
        ("cascade m.yaml --fail north --memory 1 --forward 0.2", "forward memory"),
        ("cascade m.yaml --fail north --engine exact --samples 200", "samples"),
        ("cascade m.yaml --fail north --reconnection 0 --most-competitors 2", "most_competitors"),
        ("cascade m.yaml --fail north --loads value --value 2 --mean-load 3", "mean_load"),
        ("cascade m.yaml --period 1 --periods 3 --samples 200", ""),
        ("propagation m.yaml --engine sampling --memory 1 --value 1", "memory value"),
        ("study m.yaml --vary forward=0.1,0.2 --forward 0.3 --recovery 0.4", "forward"),
        ("study m.yaml --vary forward=0.1,0.2 --memory 1", "memory"),
        ("invest m.yaml --focal shop --levels 1 --engine exact --samples 200", "samples"),
    ],
)
def test_flags(cli, command, unused):
    assert named_in(cli.json(*command.split())["warnings"]) == unused.split()


def test_the_warning_reaches_the_text_and_python(cli, model):
    assert (
        "'engine' has no effect" in cli.run("source", "example:epidemic", "--engine=exact").stderr
    )
    with pytest.warns(rp.RippleWarning, match="'engine' has no effect"):
        assert "Warning: 'engine'" in repr(rp.fortify(model, engine="exact"))


def test_arguments_that_only_python_has(model):
    with ThreadPoolExecutor(1) as pool, pytest.warns(rp.RippleWarning):
        assert named_in(rp.fortify(model, executor=pool).warnings) == []
        assert named_in(rp.deliveries(model, executor=pool).warnings) == ["executor"]
        assert named_in(rp.attack(model, targeted_share=0.9).warnings) == ["targeted_share"]
        assert "use only the first 2" in rp.attack({"a": [model] * 3}, samples=2).warnings[0]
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
