import json
import os
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ripple_prob.cli import application

DATA = Path(os.environ.get("RIPPLE_PROB_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture
def public_data():
    """The folder of public networks, which are not part of this repository."""
    if not DATA.is_dir():
        pytest.skip("the public data sets are not on this machine")
    return DATA


class Cli:
    def run(self, *arguments):
        return CliRunner().invoke(application(), list(map(str, arguments)), catch_exceptions=False)

    def text(self, *arguments):
        result = self.run(*arguments)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    def json(self, *arguments):
        return json.loads(self.text(*arguments, "--json"))

    def error(self, *arguments):
        result = self.run(*arguments)
        assert result.exit_code != 0
        assert result.stdout == ""
        return result.stderr


@pytest.fixture
def cli():
    return Cli()
