"""Files are written whole or not at all, and never over an input."""

import pytest

import ripple_prob as rp
from tests.io.samples import as_csv


def test_an_empty_file_is_refused(read):
    with pytest.raises(rp.FileError, match="the file is empty"):
        read("")


def test_an_input_is_never_written_over(cli, tmp_path):
    links = tmp_path / "links.csv"
    links.write_text(as_csv(), "utf-8")
    (tmp_path / "alias.csv").symlink_to(links)
    assert "is an input" in cli.error("convert", links, tmp_path / "alias.csv")
    assert "is an input" in cli.error("infer", links, "-o", links)
    assert links.read_text("utf-8") == as_csv()


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "m.xlsx"
    path.write_text("old")
    model = rp.Model()
    model.add_link("x" * 40_000, "b")
    with pytest.raises(rp.FileError, match="too long"):
        rp.save(model, path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"
