"""Compiled code works without its cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ripple_prob as rp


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
