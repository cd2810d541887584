"""Warnings about inputs that were given and do nothing.

An analysis lists them where it knows why, and adds them to its `Method`, so that they reach the
text, the JSON and Python's warnings alike.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from ripple_prob.analysis.result import Result
from ripple_prob.pgm import queries
from ripple_prob.runtime.settings import Settings
from ripple_prob.text import listing

# A seed, threads and progress suit any call, whether or not it has a use for them.
ENGINE_OPTIONS = ("engine", "samples", "memory", "executor")

R = TypeVar("R", bound=Result)


def no_effect(reason: str, /, **given: bool) -> list[str]:
    """One warning that names the inputs marked true, or none.

    Each is named as a keyword in backticks, which the command line spells as its flag.

    Examples
    --------
    >>> no_effect("only the solver optimum stops early", gap=True, time_limit=False)
    ['`gap=` has no effect: only the solver optimum stops early']
    """
    names = [f"`{name}=`" for name, is_given in given.items() if is_given]
    if not names:
        return []
    verb = "has" if len(names) == 1 else "have"
    return [f"{listing(names, most=len(names))} {verb} no effect: {reason}"]


def unused_options(options: Mapping[str, Any], names: Iterable[str], reason: str) -> list[str]:
    """A warning about those of these engine options that are not at their defaults."""
    defaults = Settings()
    given = {name: options.get(name) not in (None, getattr(defaults, name)) for name in names}
    return no_effect(reason, **given)


def unused_by_engine(options: Mapping[str, Any], *, exact_runs_tasks: bool = False) -> list[str]:
    """A warning about options that belong to another engine than the one asked for.

    Under `auto` either engine may run, so the options of both are in order. `exact_runs_tasks`
    says that the analysis hands exact work to the executor too.
    """
    settings = Settings(engine=options.get("engine") or "auto")
    reasons = dict(queries.ignored_options(settings))
    if exact_runs_tasks:
        reasons.pop("executor", None)
    warnings = []
    for reason in dict.fromkeys(reasons.values()):
        names = [name for name in reasons if reasons[name] == reason]
        warnings += unused_options(options, names, reason)
    return warnings


def unused_memory(options: Mapping[str, Any]) -> list[str]:
    """A warning about `memory`, in a run that makes no tables for the exact engine."""
    return unused_options(options, ["memory"], "it limits exact inference, and this run does none")


def warned(result: R, warnings: Iterable[str]) -> R:
    """A finished result with more warnings, for inputs that never reach its analysis."""
    return replace(result, method=result.method.warned(*warnings))
