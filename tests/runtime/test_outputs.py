"""A write that cannot succeed says so, early if it can, and leaves the old files whole."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import ripple_prob as rp

MODEL = "example:two_sources"
WRITING_COMMANDS = [
    (["infer", MODEL, "-o"], "old.xlsx"),
    (["report", MODEL, "-o"], "old.html"),
    (["convert", MODEL], "old.json"),
    (["convert", MODEL, "-o"], "old.bif"),
    (["example", "two_sources", "-o"], "old.yaml"),
    (["generate", "scale_free", "--firms", 20, "-o"], "old.yaml"),
    (["mitigate", MODEL, "--save"], "old.yaml"),
]
# In a process of its own, each of several limits on a file's size stands for a disk that fills.
ON_A_SMALL_DISK = """
import gc, resource, sys
import ripple_prob as rp
model = rp.example("two_sources")
result = rp.infer(model)
_, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
for write, subject, name, size in [
    (rp.save, model, "old.yaml", 100),
    (rp.export, result, "old.json", 100),
    (rp.export, result, "old.xlsx", 100),
    (rp.save, model, "old.xlsx", 4000),
]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, hard))
    try:
        write(subject, f"{sys.argv[1]}/{name}")
    except rp.FileError as error:
        print(error)
    gc.collect()
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def no_work(monkeypatch):
    """Reading a model is the first thing that a command does."""

    def fail(*_, **__):
        raise AssertionError("the work began")

    for module, name in [(rp, "load"), (rp, "example"), (rp.networks, "scale_free")]:
        monkeypatch.setattr(module, name, fail)


@pytest.mark.parametrize(("command", "name"), WRITING_COMMANDS)
def test_a_read_only_file_is_refused_before_the_run(cli, tmp_path, no_work, command, name):
    (tmp_path / name).write_text("old")
    (tmp_path / name).chmod(0o444)
    assert f"{name}: it is read-only" in cli.error(*command, tmp_path / name)
    assert contents(tmp_path) == {name: b"old"}


@pytest.mark.parametrize(("command", "name"), WRITING_COMMANDS)
def test_an_unwritable_folder_is_found_before_the_run(
    cli, tmp_path, no_work, monkeypatch, command, name
):
    def refuse(*_, **__):  # permissions would not stop root
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Path, "touch", refuse)
    assert "in its folder: Read-only file system" in cli.error(*command, tmp_path / name)


def test_a_link_is_written_through_unless_its_file_is_read_only(tmp_path):
    model = rp.example("two_sources")
    file = tmp_path / "model.json"
    link = tmp_path / "link.json"
    link.symlink_to(file)
    rp.save(model, link)
    assert link.is_symlink()
    assert rp.load(file).to_dict() == model.to_dict()
    file.chmod(0o444)
    with pytest.raises(rp.FileError, match="read-only"):
        rp.save(model, link)


@pytest.mark.parametrize("write", [rp.save, lambda model, path: rp.export(rp.infer(model), path)])
@pytest.mark.filterwarnings("ignore::ripple_prob.errors.RippleWarning")
def test_files_that_belong_together_are_replaced_together(tmp_path, monkeypatch, write):
    model = rp.Model(periods=2)
    model.add_firm("chip", failure=0.1, recovery=0.5)
    model.add_firm("plant", recovery=0.7)
    model.add_link("chip", "plant", forward=0.5)
    write(model, tmp_path / "old.csv")
    for path in tmp_path.iterdir():
        path.write_text("old")
    before = contents(tmp_path)
    written = []
    write_bytes = Path.write_bytes

    def fill_up(path, data):
        written.append(write_bytes(path, data))
        if len(written) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(rp.FileError, match=r"old-\w+\.csv: cannot be written: No space left"):
        write(model, tmp_path / "old.csv")
    assert contents(tmp_path) == before


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_gives_a_message_and_leaves_nothing_behind(tmp_path):
    old = dict.fromkeys(["old.yaml", "old.json", "old.xlsx"], b"old")
    for name, content in old.items():
        (tmp_path / name).write_bytes(content)
    ended = subprocess.run(
        [sys.executable, "-c", ON_A_SMALL_DISK, tmp_path],
        env=os.environ | {"TMPDIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert ended.stderr == ""
    assert ended.stdout.count("cannot be written: File too large") == 4
    assert contents(tmp_path) == old


def test_a_name_shaped_like_rich_text_stays_text_in_a_workbook(tmp_path):
    name = "<r><t>x</t></r></is><f>1+1</f><is><r><t>y</t></r>"
    model = rp.Model(periods=2)
    model.add_firm(name, failure=0.1, recovery=0.5)
    rp.save(model, tmp_path / "model.xlsx")
    book = openpyxl.load_workbook(tmp_path / "model.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert name in [cell.value for cell in cells]
    assert "f" not in [cell.data_type for cell in cells]


def test_a_drawing_spares_a_read_only_file(tmp_path):
    (tmp_path / "old.svg").touch(0o444)
    with pytest.raises(rp.FileError, match="read-only"):
        rp.pgm.draw(rp.example("two_sources")).save(tmp_path / "old.svg")
