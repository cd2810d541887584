"""An input that does nothing gets a warning, and one that does something gets none."""

import pytest

from tests.unused import enter_folder_with_model, named_in


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    return enter_folder_with_model(tmp_path, monkeypatch)


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("source example:epidemic", ""),
        ("source example:epidemic --engine sampling --decimal ,", "decimal engine"),
        ("source example:epidemic --start north", "start"),
        ("source example:epidemic --solver enumeration --gap 0.1 --time-limit 5", "gap"),
        ("source example:epidemic --level 0.9", "level"),
        ("source example:epidemic --objective cvar --level 0.9 --samples 200 --headcount 9", ""),
        ("source example:epidemic --objective expected --samples 200 --memory 1", "memory"),
        ("source example:epidemic --objective expected --samples 200 --risk --headcount 9", ""),
        ("source example:epidemic --network m.yaml --samples 200", "network samples"),
        ("source example:epidemic --risk --samples 200", ""),
        ("source example:epidemic --risk --samples 200 --memory 1 --start north", "memory start"),
    ],
)
def test_flags(cli, command, unused):
    assert named_in(cli.json(*command.split())["warnings"]) == unused.split()


def test_the_warning_reaches_the_text(cli):
    run = cli.run("source", "example:epidemic", "--engine=exact")
    assert "--engine has no effect" in run.stderr
