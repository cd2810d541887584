"""The application, and the decorator that makes a function one of its commands."""

import dataclasses
import errno
import functools
import inspect
import os
import sys
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from ripple_prob import __version__
from ripple_prob.cli.terminal import complain, each_remark_once
from ripple_prob.errors import RippleError, RippleWarning
from ripple_prob.runtime.outputs import check_output

_OUTPUT_PARAMETERS = ("output", "destination")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ripple-prob {__version__}", flush=True)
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


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Register a command. A parameter whose type is a dataclass brings in that group of flags."""
    groups: dict[str, Any] = {}
    flags = []
    for name, parameter in inspect.signature(function).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
        else:
            flags.append(parameter)
    for group in groups.values():
        flags += inspect.signature(group).parameters.values()

    @functools.wraps(function)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            members = {key: values.pop(key) for key in inspect.signature(group).parameters}
            values[name] = group(**members)
        with errors_as_messages(), each_remark_once(), warnings.catch_warnings():
            warnings.simplefilter("ignore", RippleWarning)  # results carry them, and are printed
            _protect_inputs(values.values())
            _check_outputs(values)
            try:
                function(**values)
            finally:
                sys.stdout.flush()

    # Typer reads a command's flags from its signature and annotations.
    run.__signature__ = _signature_of(flags)  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return app.command(function.__name__.replace("_", "-"))(run)


def _signature_of(flags: list[inspect.Parameter]) -> inspect.Signature:
    """The flags as keywords. The required ones come first, so that MODEL is the first argument."""
    keywords = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in flags]
    required = [flag for flag in keywords if flag.default is flag.empty]
    optional = [flag for flag in keywords if flag.default is not flag.empty]
    return inspect.Signature(required + optional)


def _protect_inputs(values: Collection[object]) -> None:
    """Tell the output flags of every file that the command reads."""
    inputs: list[Path] = []
    for value in values:
        inputs += getattr(value, "inputs", ())
    inputs += [value for value in values if isinstance(value, Path)]
    for value in values:
        if hasattr(value, "check"):
            value.check(inputs)


def _check_outputs(values: Mapping[str, object]) -> None:
    """Before any work, for the commands that write a model and take its path as a plain flag."""
    for name in _OUTPUT_PARAMETERS:
        path = values.get(name)
        if isinstance(path, Path):
            check_output(path)


@contextmanager
def errors_as_messages() -> Iterator[None]:
    """End with one line, and no traceback, on a failure that the user can mend."""
    try:
        yield
    except RippleError as error:
        _fail(str(error))
    except MemoryError:
        _fail("ran out of memory; use fewer periods, firms or threads")
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        _discard_output()
    except OSError as error:
        # A file that is written by name fails with a `FileError`, which leaves standard output.
        if error.errno not in _NO_ROOM or error.filename is not None:
            raise
        _discard_output()
        _fail(f"standard output cannot be written: {error.strerror}")


def _fail(message: str) -> NoReturn:
    complain("error", message)
    raise SystemExit(1) from None


def _discard_output() -> None:
    """Python would try again at exit to write what is left, and complain of that."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
