"""The application, and the decorator that makes a function one of its commands."""

import dataclasses
import functools
import inspect
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ripple_prob import __version__
from ripple_prob.cli.terminal import complain
from ripple_prob.errors import RippleError, RippleWarning

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ripple-prob {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """If this firm goes down, who is hit, when, what does it cost, and what should we do?

    Start with: ripple-prob example
    """


def _protect_inputs(values: dict[str, Any]) -> None:
    """Tell the output flags of every file that the command reads."""
    inputs = [path for value in values.values() for path in getattr(value, "inputs", ())]
    inputs += [value for value in values.values() if isinstance(value, Path)]
    for value in values.values():
        if hasattr(value, "check"):
            value.check(inputs)


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Register a command. A parameter whose type is a dataclass brings in that group of flags."""
    signature = inspect.signature(function)
    groups: dict[str, Any] = {
        name: parameter.annotation
        for name, parameter in signature.parameters.items()
        if dataclasses.is_dataclass(parameter.annotation)
    }
    parameters = [p for name, p in signature.parameters.items() if name not in groups]
    parameters += [
        p for group in groups.values() for p in inspect.signature(group).parameters.values()
    ]

    parameters.sort(key=lambda parameter: parameter.default is not parameter.empty)  # MODEL first

    @functools.wraps(function)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(
                **{key: values.pop(key) for key in inspect.signature(group).parameters}
            )
        try:
            with warnings.catch_warnings():
                warnings.simplefilter(
                    "ignore", RippleWarning
                )  # results carry them, and are printed
                _protect_inputs(values)
                function(**values)
            sys.stdout.flush()
        except RippleError as error:
            complain("error", str(error))
            raise typer.Exit(1) from None
        except MemoryError:
            complain("error", "ran out of memory; use fewer periods, firms or threads")
            raise typer.Exit(1) from None
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    run.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in parameters])  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return app.command()(run)
