"""The package's errors, and the wording that they share."""

from __future__ import annotations

import difflib
import importlib
import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

# A message names an option as Python does, in backticks: `periods=`, or `engine='sampling'`.
# The command line finds these, and spells them as its flags.
OPTION = re.compile(r"`(?P<name>[a-z_]+)=(?P<value>[^`\n]*)`")

MOST_PROBLEMS_SHOWN = 10
_MOST_CHOICES_LISTED = 12
_MOST_CHOICES_SEARCHED = 50_000


class RippleError(Exception):
    """Base class of every error that this package raises on purpose."""

    @property
    def options(self) -> tuple[str, ...]:
        """The keyword arguments that the message points to, such as `periods`."""
        return tuple(dict.fromkeys(match["name"] for match in OPTION.finditer(str(self))))


class ModelError(RippleError, ValueError):
    """A model is malformed, or lacks a figure that the analysis needs."""


class ScenarioError(RippleError, ValueError):
    """Evidence or an intervention does not fit the model."""


class OptionError(RippleError, ValueError):
    """An argument or a flag has a value that cannot be used."""


class FileError(RippleError):
    """A file cannot be read or written."""


class ImpossibleEvidenceError(RippleError):
    """The observations have probability zero under the model."""


class TooLargeError(RippleError):
    """The work would need more memory than is allowed; nothing was allocated."""


class MissingExtraError(RippleError, ImportError):
    """A feature needs an optional package that is not installed."""


class WorkerError(RippleError):
    """A scheduler or its workers could not be reached, or were lost."""


class RippleWarning(UserWarning):
    """An answer was given, but it should not be trusted as it stands."""


def shown(value: object, limit: int = 80) -> str:
    """A value as it appears in a message: quoted if text, and never long."""
    plain = value.tolist() if hasattr(value, "tolist") else value
    text = f"{plain:.12g}" if isinstance(plain, float) else repr(plain)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def closest(name: object, choices: Iterable[str]) -> str | None:
    """The choice that `name` is most likely a misspelling of."""
    folded = {choice.casefold(): choice for choice in islice(choices, _MOST_CHOICES_SEARCHED)}
    wanted = str(name).casefold()[:200]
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
    listed = ", ".join(shown(choice) for choice in names[:_MOST_CHOICES_LISTED])
    more = ", ..." if len(names) > _MOST_CHOICES_LISTED else ""
    return f"{message}; expected one of {listed}{more}" if names else f"{message}; there are none"


def joined(problems: Sequence[str], total: int | None = None) -> str:
    """Several problems as one message."""
    total = len(problems) if total is None else total
    if total == 1:
        return problems[0]
    lines = [f"{total:,} problems:", *(f"  {text}" for text in problems[:MOST_PROBLEMS_SHOWN])]
    if total > len(lines) - 1:
        lines.append(f"  and {total - len(lines) + 1:,} more")
    return "\n".join(lines)


def counted(count: int, noun: str) -> str:
    """`1 firm`, `2,025 firms`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def extra_module(name: str, extra: str, feature: str) -> Any:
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
