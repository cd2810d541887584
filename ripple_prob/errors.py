"""The package's errors, and the wording that they share."""

from __future__ import annotations

import difflib
import importlib
import re
from collections.abc import Iterable, Sequence
from itertools import islice
from types import ModuleType

# A message names an option as Python does, in backticks: `periods=`, or `engine='sampling'`.
# The command line finds these, and spells them as its flags.
OPTION = re.compile(r"`(?P<name>[a-z_]+)=(?P<value>[^`\n]*)`")

MOST_PROBLEMS_SHOWN = 10
_MOST_CHOICES_LISTED = 12
_MOST_CHOICES_SEARCHED = 50_000
_LONGEST_NAME_COMPARED = 200


class RippleError(Exception):
    """Base class of every error that this package raises on purpose.

    Attributes
    ----------
    options
        The keyword arguments that the message points to.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> try:
    ...     rp.Model(periods=-1)
    ... except rp.RippleError as error:
    ...     print(type(error).__name__)
    ModelError
    >>> rp.RippleError("no horizon; set one with `periods=`").options
    ('periods',)
    """

    @property
    def options(self) -> tuple[str, ...]:
        """The keyword arguments that the message points to, such as `periods`."""
        return tuple(dict.fromkeys(match["name"] for match in OPTION.finditer(str(self))))


class ModelError(RippleError, ValueError):
    """A model is malformed, or lacks a figure that the analysis needs.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> try:
    ...     rp.Model().add_firm("port", failure=1.5)
    ... except rp.ModelError as error:
    ...     print(error)
    firm 'port', failure: found 1.5, expected a number from 0 to 1
    """


class ScenarioError(RippleError, ValueError):
    """Evidence or an intervention does not fit the model.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("port", failure=0.1, recovery=0.5)
    >>> try:
    ...     rp.infer(model, do={("port", 1): "disruptd"})
    ... except rp.ScenarioError as error:
    ...     print(error)
    do on 'port': unknown state 'disruptd'; did you mean 'disrupted'?
    """


class OptionError(RippleError, ValueError):
    """An argument or a flag has a value that cannot be used.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("port", failure=0.1, recovery=0.5)
    >>> try:
    ...     rp.infer(model, engine="exakt")
    ... except rp.OptionError as error:
    ...     print(error)
    unknown engine 'exakt'; did you mean 'exact'?
    """


class FileError(RippleError):
    """A file cannot be read or written.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("port", failure=0.1, recovery=0.5)
    >>> try:
    ...     rp.export(rp.infer(model), "port.pdf")
    ... except rp.FileError as error:
    ...     print(error)
    port.pdf: found the ending '.pdf', expected .html, .xlsx, .csv or .json
    """


class ImpossibleEvidenceError(RippleError):
    """The observations have probability zero under the model.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("port", failure=0, recovery=0.5)
    >>> try:
    ...     rp.infer(model, evidence={("port", 2): "disrupted"})
    ... except rp.ImpossibleEvidenceError:
    ...     print("a port that never fails cannot be down")
    a port that never fails cannot be down
    """


class TooLargeError(RippleError):
    """The work would need more memory than is allowed; nothing was allocated.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("port", failure=0.1, recovery=0.5)
    >>> try:
    ...     rp.infer(model, engine="exact", memory=1)
    ... except rp.TooLargeError:
    ...     print("one byte is too little for the exact engine")
    one byte is too little for the exact engine
    """


class MissingExtraError(RippleError, ImportError):
    """A feature needs an optional package that is not installed.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> from ripple_prob.errors import extra_module
    >>> try:
    ...     extra_module("an_absent_package", "hmm", "learning hidden states")
    ... except rp.MissingExtraError as error:
    ...     print(str(error).split("; ")[-1])
    in a clone of ripple_prob, run: pip install ".[hmm]"
    """


class WorkerError(RippleError):
    """A scheduler or its workers could not be reached, or were lost.

    Examples
    --------
    >>> from concurrent.futures import BrokenExecutor, Executor, Future
    >>> import ripple_prob as rp
    >>> class LostWorkers(Executor):
    ...     def submit(self, *arguments):
    ...         future = Future()
    ...         future.set_exception(BrokenExecutor("no answer"))
    ...         return future
    >>> try:
    ...     rp.infer(rp.example("two_sources"), engine="sampling", executor=LostWorkers())
    ... except rp.WorkerError as error:
    ...     print(error)
    the workers were lost before they finished: BrokenExecutor('no answer')
    """


class RippleWarning(UserWarning):
    """An answer was given, but it should not be trusted as it stands.

    The result keeps the text in its `warnings`.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> import warnings
    >>> model = rp.Model(periods=3, failure=0.1, recovery=0.5)
    >>> model.add_link("chip", "plant", forward=0.5, lag=45)
    >>> with warnings.catch_warnings(action="ignore", category=rp.RippleWarning):
    ...     result = rp.infer(model)
    >>> "past the horizon" in result.warnings[0]
    True
    """


def shown(value: object, limit: int = 80) -> str:
    """A value as it appears in a message: quoted if text, and never long."""
    plain = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(plain, float):
        # A kind of float with a text of its own, such as a range, shows that.
        text = f"{plain:.12g}" if type(plain) is float else str(plain)
    else:
        text = repr(plain)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def closest(name: object, choices: Iterable[str]) -> str | None:
    """The choice that `name` is most likely a misspelling of."""
    folded = {choice.casefold(): choice for choice in islice(choices, _MOST_CHOICES_SEARCHED)}
    wanted = str(name).casefold()[:_LONGEST_NAME_COMPARED]
    matches = difflib.get_close_matches(wanted, folded, n=1)
    if not matches and wanted:
        matches = [choice for choice in folded if wanted in choice]
    return folded[matches[0]] if matches else None


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """The message for a name that is not among `choices`, with a suggestion."""
    names = list(islice(choices, _MOST_CHOICES_SEARCHED))
    message = f"unknown {kind} {shown(name)}"
    match = closest(name, names)
    if match is not None:
        return f"{message}; did you mean {shown(match)}?"
    if not names:
        return f"{message}; there are none"
    listed = ", ".join(shown(choice) for choice in names[:_MOST_CHOICES_LISTED])
    more = ", ..." if len(names) > _MOST_CHOICES_LISTED else ""
    return f"{message}; expected one of {listed}{more}"


def joined(problems: Sequence[str], total: int | None = None) -> str:
    """Several problems as one message. `total` counts those that were not kept too."""
    total = len(problems) if total is None else total
    if total == 1:
        return problems[0]
    listed = problems[:MOST_PROBLEMS_SHOWN]
    lines = [f"{total:,} problems:"]
    lines += [f"  {problem}" for problem in listed]
    if total > len(listed):
        lines.append(f"  and {total - len(listed):,} more")
    return "\n".join(lines)


def counted(count: int, noun: str) -> str:
    """`1 firm`, `2,025 firms`."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def extra_module(name: str, extra: str, feature: str) -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise MissingExtraError(
            f"{feature} needs the extra {extra!r} ({error}); "
            f'in a clone of ripple_prob, run: pip install ".[{extra}]"'
        ) from None


def byte_size(count: float) -> str:
    """A number of bytes, for people."""
    for unit in ("bytes", "KB", "MB", "GB", "TB"):
        if count < 1000:
            return f"{count:.3g} {unit}"
        count /= 1000
    return "more than 1,000 TB"
