"""For tests that an input which does nothing gets a warning, and one that does something none."""

import re

import ripple_prob as rp

_MODEL = """
periods: 120
defaults: {forward: 0.3, failure: 0.1, recovery: 0.6}
firms: [{name: north, supply: 4}, {name: south, supply: 4}, {name: shop, demand: 6}]
links: [{supplier: north, customer: shop}, {supplier: south, customer: shop}]
"""


def enter_folder_with_model(tmp_path, monkeypatch):
    """Work in a folder that holds a small model as `m.yaml`, and return that model."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.yaml").write_text(_MODEL)
    return rp.load("m.yaml")


def named_in(warnings):
    """The inputs that these warnings say have no effect, sorted."""
    subjects = [text.partition(" no effect")[0] for text in warnings if " no effect" in text]
    names = re.findall(r"(?:`|--|')([\w-]+)", " ".join(subjects))
    return sorted(name.replace("-", "_") for name in names)
