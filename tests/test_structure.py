"""Rules of the code's layout that the import contracts cannot state."""

import ast
import re
from pathlib import Path

import grimp
import networkx as nx
import pytest

import ripple_prob as rp
from ripple_prob.cli.wording import flag_of
from ripple_prob.errors import OPTION
from tests import interface

PACKAGE = Path(rp.__file__).parent
LIBRARY = sorted(set(PACKAGE.rglob("*.py")) - set((PACKAGE / "cli").glob("*.py")))


def texts_of(path):
    nodes = ast.walk(ast.parse(path.read_text("utf-8")))
    return [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]


def test_no_circle_of_imports():
    """Imports inside functions, and those for type checkers, count too."""
    imports = grimp.build_graph("ripple_prob", cache_dir=None)
    graph = nx.DiGraph({m: imports.find_modules_directly_imported_by(m) for m in imports.modules})
    assert len(graph) > 100
    assert [sorted(c) for c in nx.strongly_connected_components(graph) if len(c) > 1] == []


def test_only_the_command_line_knows_flags():
    naming = {
        str(path.relative_to(PACKAGE)): flags
        for path in LIBRARY
        if (flags := re.findall(r"(?<![\w-])--[a-z][a-z-]+", " ".join(texts_of(path))))
    }
    assert naming == {}


def test_every_option_in_a_message_has_a_flag():
    flags = {flag for own in interface.flags().values() for flag in own}
    library = (path for path in LIBRARY if path.name != "errors.py")
    named = {m["name"] for path in library for m in OPTION.finditer(path.read_text("utf-8"))}
    assert "periods" in named
    assert {name for name in named if flag_of(name) not in flags} == set()


def test_each_user_reads_their_own_words(cli, tmp_path):
    (tmp_path / "links.csv").write_text("supplier,customer\na,b\n")
    with pytest.raises(rp.ModelError, match="`periods=`") as raised:
        rp.infer(rp.load(tmp_path / "links.csv"))
    assert raised.value.options == ("periods",)
    assert "--" not in str(raised.value)
    said = cli.error("infer", tmp_path / "links.csv")
    assert "--periods" in said
    assert "periods=" not in said
