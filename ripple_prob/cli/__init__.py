"""The `ripple-prob` command. Its modules import nothing heavy until a command runs."""

from importlib import import_module

from typer import Typer

# In the order in which the help lists their commands.
_COMMAND_MODULES = (
    "core",
    "files",
    "stock",
    "ripple",
    "uncertainty",
    "deciding",
    "propagation",
    "learning",
    "robustness",
    "generate",
    "cascade",
    "sourcing",
    "casebook",
)


def application() -> Typer:
    """The application with every command registered."""
    from ripple_prob.cli.app import app

    for module in _COMMAND_MODULES:
        import_module(f"{__name__}.{module}")
    return app


def main() -> None:
    """Run the command that the process was started with."""
    application()(prog_name="ripple-prob")
