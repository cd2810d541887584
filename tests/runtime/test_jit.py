"""Compiled code works without its cache, and with a damaged one."""

import errno
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

import ripple_prob as rp

KERNEL = """
from ripple_prob.runtime.jit import kernel

@kernel
def doubled(number):
    return 2 * number
"""


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Gives the kernel as a new process would find it, with its cache in the test's folder."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text(KERNEL)

    def load():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        return module.doubled

    return load


def was_cached(doubled):
    assert doubled(21) == 42
    return bool(doubled.stats.cache_hits)


def with_changed_code(content):
    """A well-formed pickle still, since the machine code is one long string in it."""
    start = content.index(b"\x7fELF") + 64 if b"\x7fELF" in content else len(content) // 2
    return content[:start] + b"\xcc" * 64 + content[start + 64 :]


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda old: old[:-40], with_changed_code])
def test_a_damaged_cache_costs_one_compilation(fresh_kernel, tmp_path, ending, damage):
    assert not was_cached(fresh_kernel())
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert not was_cached(fresh_kernel())
    assert was_cached(fresh_kernel())


@pytest.mark.slow
def test_code_for_other_arguments_is_never_run(fresh_kernel, tmp_path):
    doubled = fresh_kernel()
    assert (doubled(21), doubled(0.25)) == (42, 0.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert fresh_kernel()(0.25) == 0.5


@pytest.mark.slow
def test_a_cache_on_a_full_disk_is_done_without(fresh_kernel, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", fail)
    assert not was_cached(fresh_kernel())
    assert not was_cached(fresh_kernel())


@pytest.mark.slow
def test_sampling_works_where_no_cache_can_be_written(tmp_path):
    package = shutil.copytree(
        Path(rp.__file__).parent,
        tmp_path / "ripple_prob",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    # Permissions do not stop root, but a file in the place of each cache folder does.
    for folder in [tmp_path, *(path.parent for path in package.rglob("__init__.py"))]:
        (folder / "__pycache__").touch()
    blocked = dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "__pycache__")
    )
    script = (
        "import ripple_prob as rp; m = rp.Model(1); m.add_firm('a', initial=1)\n"
        "print(rp.infer(m, engine='sampling').health[0], rp.__file__)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | blocked, text=True
    )
    assert printed.split() == ["0.0", str(package / "__init__.py")]
