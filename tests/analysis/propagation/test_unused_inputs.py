"""An input that does nothing gets a warning, and one that does something gets none."""

import pytest

from tests.unused import enter_folder_with_model, named_in


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    return enter_folder_with_model(tmp_path, monkeypatch)


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("propagation m.yaml --engine sampling --memory 1 --value 1", "memory value"),
        pytest.param(
            "study m.yaml --vary forward=0.1,0.2 --forward 0.3 --recovery 0.4",
            "forward",
            marks=pytest.mark.slow,
        ),
        pytest.param(
            "study m.yaml --vary forward=0.1,0.2 --memory 1", "memory", marks=pytest.mark.slow
        ),
        pytest.param(
            "invest m.yaml --focal shop --levels 1 --engine exact --samples 200",
            "samples",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_flags(cli, command, unused):
    assert named_in(cli.json(*command.split())["warnings"]) == unused.split()
