"""The models and casebooks that come with the package."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ripple_prob import checks
from ripple_prob.io.files import load
from ripple_prob.io.problems import load_problem
from ripple_prob.model.model import Model

PROBLEMS = ("epidemic",)


def bundled_folder(name: str) -> Path:
    """`models` or `casebooks`: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_bundled" / name
    return installed if installed.is_dir() else package.parent / name


def examples() -> list[str]:
    """The names of the bundled models."""
    return sorted(path.stem for path in bundled_folder("models").glob("*.yaml"))


def example_path(name: str) -> Path:
    checks.one_of(name, "example", [*examples(), *PROBLEMS])
    return bundled_folder("models") / ("problems" if name in PROBLEMS else "") / f"{name}.yaml"


def example(name: str, **settings: Any) -> Model | Any:
    """A bundled model, with the keywords of `load`; or `epidemic`, a sourcing problem."""
    return (load_problem if name in PROBLEMS else load)(example_path(name), **settings)
