"""Command: generate."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import ripple_prob as rp
from ripple_prob.cli.app import command
from ripple_prob.cli.syntax import parse_number, parse_pairs
from ripple_prob.cli.terminal import complain


@command
def generate(
    kind: Annotated[
        str,
        Argument(
            metavar="KIND",
            help=(
                "random, scale_free, small_world, hierarchical, prioritised, "
                "assembly, distribution or dual_focal."
            ),
        ),
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The model file to write.")
    ],
    firms: Annotated[
        str | None, Option(metavar="N", help="A number, or ROLE=N,ROLE=N from upstream.")
    ] = None,
    links: Annotated[int | None, Option(metavar="N", help="How many links.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Fix the network.")] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Any other keyword, with a YAML value."),
    ] = None,
) -> None:
    """Generate a network.

    Example: ripple-prob generate scale_free --firms 200 --set links_per_firm=2 --seed 1 -o net.yaml
    """
    from ripple_prob.io.documents import parse_yaml
    from ripple_prob.io.saving import write_model

    generator = _generator(kind)
    keywords: dict[str, Any] = {"seed": seed}
    for key, text in parse_pairs(settings, "--set", "KEY=VALUE").items():
        keywords[key] = parse_yaml(text, f"--set {key}")
    if firms is not None:
        keywords["firms"] = _parse_firms(firms)
    if links is not None:
        keywords["links"] = links
    _check_sizes(kind, generator, keywords)

    model = generator(**keywords)
    for note in [*model.notes, *write_model(model, output)]:
        complain("note", note)
    complain("wrote", f"{output}: {model}. {model.description}")


def _generator(kind: str) -> Callable[..., "rp.Model"]:
    from ripple_prob.checks import one_of

    kinds = [name for name in rp.networks.__all__ if name not in ("Design", "rewire")]
    return getattr(rp.networks, one_of(kind.replace("-", "_"), "kind of network", kinds))


def _parse_firms(text: str) -> float | dict[str, float]:
    """A number of firms, or one for each role."""
    if "=" not in text:
        return parse_number(text, "--firms")
    by_role = parse_pairs(text.split(","), "--firms", "ROLE=N")
    return {role: parse_number(count, "--firms") for role, count in by_role.items()}


def _check_sizes(kind: str, generator: Callable[..., "rp.Model"], keywords: dict[str, Any]) -> None:
    """Say in the words of flags what Python would say with a `TypeError`."""
    accepted = inspect.signature(generator).parameters
    if "firms" in accepted and "firms" not in keywords:
        raise rp.OptionError(f"a {kind} network needs --firms")
    for name in ("firms", "links"):
        if name in keywords and name not in accepted:
            raise rp.OptionError(f"a {kind} network takes no --{name}")
