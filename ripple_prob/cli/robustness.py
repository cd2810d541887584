"""Commands: robustness and generate."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import ripple_prob as rp
from ripple_prob.cli.app import command
from ripple_prob.cli.groups import EngineFlags, ModelFlags, OutputFlags, ScenarioFlags
from ripple_prob.cli.syntax import parse_link, parse_number, parse_pairs
from ripple_prob.cli.terminal import complain
from ripple_prob.cli.unused import RIPPLE_FIGURES, unused_figures, unused_value


@dataclass
class AttackFlags:
    attack: Annotated[
        str | None,
        Option(
            metavar="HOW",
            help=(
                "Draw attack curves: random, degree, betweenness, closeness, mixed, "
                "or named for the --remove flags in turn."
            ),
        ),
    ] = None
    elements: Annotated[str, Option(metavar="WHAT", help="Attack firms or links.")] = "firms"
    steps: Annotated[int | None, Option(metavar="N", help="How many to remove (10).")] = None
    role: Annotated[str | None, Option(metavar="NAME", help="Attack only this role.")] = None
    compare: Annotated[list[str] | None, Option(metavar="MODEL", help="Another design.")] = None
    rewire: Annotated[list[str] | None, Option(metavar="P", help="A rewired design.")] = None
    max_distance: Annotated[float | None, Option(metavar="X", help="Of a rewired link.")] = None
    max_hops: Annotated[int | None, Option(metavar="N", help="Of a rewired link.")] = None
    profit: Annotated[float | None, Option(metavar="X", help="Per unit, for the net benefit.")] = (
        None
    )

    @property
    def inputs(self) -> list[Path]:
        return [Path(name) for name in self.compare or ()]

    def run(
        self,
        model: "rp.Model",
        source: ModelFlags,
        removals: dict[str, Any],
        options: dict[str, Any],
    ) -> Any:
        from ripple_prob.analysis.robustness.attacks import USUAL_RUNS
        from ripple_prob.analysis.unused import no_effect, warned
        from ripple_prob.runtime.settings import Settings

        settings = Settings.of(options)
        designs: dict[str, Any] = {"model": model}
        designs |= {
            name: dataclasses.replace(source, model=name).load() for name in self.compare or ()
        }
        for text in self.rewire or ():
            chance, seeds = parse_number(text, "--rewire"), range(settings.samples or USUAL_RUNS)
            limits: dict[str, Any] = {"max_distance": self.max_distance, "max_hops": self.max_hops}
            designs[f"rewired {text}"] = [
                rp.networks.rewire(model, chance, seed=settings.seed + n, **limits) for n in seeds
            ]
        strategy, elements = self.attack or "random", self.elements
        if strategy == "named":
            elements = "links" if removals["remove_links"] and not removals["remove"] else "firms"
            strategy = removals.pop("remove_links" if elements == "links" else "remove")
        own: dict[str, Any] = (
            {"steps": self.steps, "role": self.role, "profit": self.profit}
            | removals
            | options
            | {"seed": settings.seed}
        )
        unused = no_effect(
            "the attack removes what was named",
            elements=self.elements not in (AttackFlags.elements, elements),
        )
        if not self.rewire:
            unused += no_effect(
                "no design is rewired (--rewire)",
                max_distance=self.max_distance is not None,
                max_hops=self.max_hops is not None,
            )
        return warned(rp.attack(designs, strategy, elements=elements, **own), unused)


@command
def robustness(
    source: ModelFlags,
    attacking: AttackFlags,
    given: ScenarioFlags,
    run: EngineFlags,
    output: OutputFlags,
    remove: Annotated[list[str] | None, Option(metavar="FIRM", help="A firm that is gone.")] = None,
    remove_link: Annotated[
        list[str] | None, Option(metavar="FROM->TO", help="A link that is gone.")
    ] = None,
    distance: Annotated[
        str, Option(metavar="WHAT", help="Path lengths in hops, cost or coordinates.")
    ] = "hops",
    fortify: Annotated[
        bool, Option("--fortify", help="Rank the firms and links to fortify.")
    ] = False,
    deliveries: Annotated[
        bool, Option("--deliveries", help="Units delivered by period in the ripple model.")
    ] = False,
) -> None:
    """Topology and flows without some firms; attack curves; what to fortify.

    Example: ripple-prob robustness example:retail --remove distributor_1
    """
    from ripple_prob.analysis.unused import ENGINE_OPTIONS, no_effect, unused_options, warned

    attacks = attacking != AttackFlags()
    if attacks + fortify + deliveries > 1:
        raise rp.OptionError("choose one of --attack (with its flags), --fortify and --deliveries")
    model = source.load()
    scenario = given.read(model)
    if (remove or remove_link) if deliveries else (scenario.evidence or scenario.do):
        raise rp.OptionError(
            "--evidence and --do go with --deliveries, and --remove with everything else"
        )
    links = [parse_link(text, "--remove-link", model.positions) for text in remove_link or ()]
    removals: dict[str, Any] = {"remove": remove or [], "remove_links": links, "distance": distance}
    unused = unused_value(source)
    if deliveries:
        unused += no_effect("deliveries report no path lengths", distance=distance != "hops")
    else:
        unused += unused_figures(source, RIPPLE_FIGURES, "only --deliveries runs the ripple model")
    with run.options() as options:
        result: Any
        if deliveries:
            result = rp.deliveries(model, scenario=scenario, **options)
        elif attacks:
            result = attacking.run(scenario.apply(model), source, removals, options)
        elif fortify:
            result = rp.fortify(scenario.apply(model), **removals, **options)
        else:
            result = rp.robustness(scenario.apply(model), **removals, seed=run.seed)
            unused += unused_options(
                options, ENGINE_OPTIONS, "one flow is solved, with no inference"
            )
    output.emit(warned(result, unused))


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
    import inspect

    from ripple_prob.checks import one_of
    from ripple_prob.io.documents import parse_yaml
    from ripple_prob.io.saving import write_model

    kinds = [name for name in rp.networks.__all__ if name not in ("Design", "rewire")]
    make = getattr(rp.networks, one_of(kind.replace("-", "_"), "kind of network", kinds))
    keywords = {
        k: parse_yaml(v, f"--set {k}")
        for k, v in parse_pairs(settings, "--set", "KEY=VALUE").items()
    }
    if firms is not None:
        roles = parse_pairs(firms.split(","), "--firms", "ROLE=N") if "=" in firms else None
        keywords["firms"] = (
            {r: parse_number(n, "--firms") for r, n in roles.items()}
            if roles
            else parse_number(firms, "--firms")
        )
    keywords |= {} if links is None else {"links": links}
    accepted = inspect.signature(make).parameters
    for name in ("firms", "links"):
        if (name in keywords and name not in accepted) or (
            name == "firms" and name in accepted and name not in keywords
        ):
            raise rp.OptionError(
                f"a {kind} network {'needs' if name in accepted else 'takes no'} --{name}"
            )
    model = make(**{"seed": seed} | keywords)
    for note in [*model.notes, *write_model(model, output)]:
        complain("note", note)
    complain("wrote", f"{output}: {model}. {model.description}")
