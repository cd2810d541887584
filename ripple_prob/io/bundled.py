"""The models and casebooks that come with the package."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

from ripple_prob import checks
from ripple_prob.io.disk import PathLike
from ripple_prob.io.files import load
from ripple_prob.io.problems import load_problem
from ripple_prob.model.model import Model

if TYPE_CHECKING:
    from ripple_prob.io.formats.protocol import DecimalMark, NameCase
    from ripple_prob.model.fields import LayoutName
    from ripple_prob.model.keywords import ModelKeywords

    class ExampleKeywords(ModelKeywords, total=False):
        """The keywords of `load`, and of `load_problem`."""

        links: PathLike | Sequence[PathLike] | None
        firms: PathLike | Sequence[PathLike] | None
        suppliers: PathLike | None
        sheet: str | Sequence[str] | None
        firms_sheet: str | Sequence[str] | None
        columns: Mapping[str, str] | None
        encoding: str | None
        decimal: DecimalMark | None
        name_case: NameCase | None
        layout: LayoutName | Sequence[LayoutName | None] | None
        reverse: bool


PROBLEMS = ("epidemic",)


def bundled_folder(name: Literal["models", "casebooks"]) -> Path:
    """A folder inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_bundled" / name
    return installed if installed.is_dir() else package.parent / name


def examples() -> list[str]:
    """The names of the bundled models.

    Returns
    -------
    list of str
        What `example` takes, apart from the sourcing problem `epidemic`.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> [name for name in rp.examples() if not name.startswith("hosseini")]
    ['dual_focal', 'ebike', 'guesses', 'pumps', 'retail', 'two_sources']
    """
    return sorted(path.stem for path in bundled_folder("models").glob("*.yaml"))


def example_path(name: str) -> Path:
    """The file of a bundled model or sourcing problem."""
    checks.one_of(name, "example", [*examples(), *PROBLEMS])
    folder = bundled_folder("models")
    if name in PROBLEMS:
        folder /= "problems"
    return folder / f"{name}.yaml"


def example(name: str, **settings: Unpack[ExampleKeywords]) -> Model | Any:
    """A bundled model, with the keywords of `load`; or `epidemic`, a sourcing problem.

    Parameters
    ----------
    name
        One of `examples()`, or `epidemic`.
    **settings
        The keywords of `load`; for `epidemic`, those of `load_problem`.

    Returns
    -------
    Model
        For `epidemic`, a `SourcingProblem` instead.

    Raises
    ------
    OptionError
        If there is no such example.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> rp.example("two_sources", periods=4)
    Model(3 firms, 2 links, 4 periods)
    """
    reader: Callable[..., Any] = load_problem if name in PROBLEMS else load
    return reader(example_path(name), **settings)
