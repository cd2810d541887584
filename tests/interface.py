"""Describe the public interface. Run as a module, this updates its record and the reference."""

import contextlib
import dataclasses
import inspect
import json
import re
import shlex
import tempfile
from pathlib import Path

import typer.main

import ripple_prob as rp
from ripple_prob.analysis.result import Result
from ripple_prob.cli import application
from tests.conftest import Cli

ROOT = Path(__file__).parents[1]
RECORD, REFERENCE = ROOT / "tests/saved/interface.json", ROOT / "docs/reference.md"
MODULES = {"rp": rp, "rp.networks": rp.networks, "rp.pgm": rp.pgm}
# What the examples of the help leave out.
MORE_EXAMPLES = [
    "infer example:two_sources --engine sampling",
    "infer example:hosseini_utility",
    "check example:two_sources",
    "example",
    "casebook",
    "robustness example:retail --attack degree --steps 1 --samples 2",
    "robustness example:retail --fortify",
    "source example:epidemic --risk --samples 100",
    "source example:epidemic --solver enumeration",
]
# These classes are in the interface for what the manual shows of them.
NOT_BUILT_BY_USERS = ("History", "Posterior")
PLUMBING = re.compile(
    r"assign_|outlast|replace_columns|.*positions?(_of)?$|find_links|link_ends|feeding|site$|series"
)


def commands():
    return dict(sorted(typer.main.get_command(application()).commands.items()))


def example_of(command):
    return re.search(r"Example: ripple-prob (.*)", " ".join(command.help.split()))[1]


def examples():
    return [*map(example_of, commands().values()), *MORE_EXAMPLES]


def public_objects():
    named = {
        f"{prefix}.{name}": getattr(module, name)
        for prefix, module in MODULES.items()
        for name in module.__all__
    }
    return {name: value for name, value in sorted(named.items()) if not inspect.ismodule(value)}


def members(cls):
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    own = [name for name in [*fields, *vars(cls)] if not name.startswith("_")]
    return [
        name
        for name in dict.fromkeys(own)
        if not (cls in (rp.Model, rp.SourcingProblem) and PLUMBING.match(name))
    ]


def result_classes():
    public_objects()
    return sorted([Result, *Result.__subclasses__()], key=lambda cls: cls.__name__)


def parameters(function):
    if function.__name__ in NOT_BUILT_BY_USERS or (
        inspect.isclass(function) and issubclass(function, Exception | dict)
    ):
        return []
    return [p for p in inspect.signature(function).parameters.values() if p.name != "self"]


def python_names():
    """Each name with its arguments. A positional argument is recorded with its place."""
    found = public_objects()
    classes = {name: cls for name, cls in found.items() if inspect.isclass(cls)}
    for name, cls in (classes | {cls.__name__: cls for cls in result_classes()}).items():
        found |= {f"{name}.{member}": getattr(cls, member, None) for member in members(cls)}
    return {
        name: [
            "**"
            if p.kind == p.VAR_KEYWORD
            else f"{place}:{p.name}"
            if p.kind == p.POSITIONAL_OR_KEYWORD
            else p.name
            for place, p in enumerate(parameters(value) if callable(value) else [])
        ]
        for name, value in found.items()
    }


def flags():
    return {
        name: [flag for p in command.params for flag in p.opts]
        for name, command in commands().items()
    }


def key_paths(data, names, prefix=""):
    if isinstance(data, list):
        return {path for item in data for path in key_paths(item, names, prefix)}
    paths = set()
    for key, item in data.items() if isinstance(data, dict) else ():
        path = prefix + ("*" if key in names else key)
        paths |= {path, *key_paths(item, names, path + ".")}
    return paths


def json_keys(example):
    """Run an example in the current folder, as text and as JSON, and list the keys."""
    rows = "".join(
        f"{firm},{t},{'down' if (t + len(firm)) % 4 == 0 else 'up'}\n"
        for firm in ("chip", "plant")
        for t in range(12)
    )
    Path("history.csv").write_text("firm,period,state\n" + rows)
    Path("links.csv").write_text("supplier,customer\nchip,plant\n")
    words, cli = shlex.split(example), Cli()
    if words[0] == "forecast":
        cli.text(*shlex.split(example_of(commands()["learn"])))
    words += ["--seed", "1"] if "--seed" in flags()[words[0]] and "--seed" not in words else []
    cli.text(*words)
    printed = cli.text(*words, "--json") if "--json" in flags()[words[0]] else ""
    names = {name for model in rp.examples() for name in rp.example(model).names} - {
        "supplier",
        "customer",
    }
    return sorted(key_paths(json.loads(printed or "{}"), names))


def _call(name, function):
    plain = [p.replace(annotation=p.empty) for p in parameters(function)]
    return (
        f"`{name}{inspect.Signature(plain)}`"
        if plain or not inspect.isclass(function)
        else f"`{name}`"
    )


def _first_line(value):
    return " ".join((inspect.getdoc(value) or "").split("\n\n")[0].split())


def _flag_table(params):
    rows = []
    for p in params:
        usage = " ".join(
            filter(None, [", ".join(p.opts) if p.opts[0][0] == "-" else "", p.metavar])
        )
        default = "" if p.default in (None, False) else f" Default: {p.default}."
        rows.append(
            f"| `{usage}` | {p.help or ''}{' Repeatable.' * p.multiple}{default} |".replace(
                "a|b", "a\\|b"
            )
        )
    return ["| Flag | Meaning |", "|---|---|", *rows, ""] if rows else []


def reference():
    lines = [
        "# Reference",
        "",
        "Written from the code by `make reference`. `--help` and Python's `help` say more.",
        "",
        "## Shared flags",
        "",
    ]
    infer = {p.name: p for p in commands()["infer"].params}
    groups = {
        "Model": (
            "model periods forward backward failure recovery initial value second_sources "
            "firms sheet firms_sheet encoding decimal name_case column"
        ),
        "Scenario": "scenario evidence do",
        "Engine": "engine samples seed threads memory scheduler",
        "Output": "json top output",
    }
    for title, names in groups.items():
        lines += [f"### {title}", "", *_flag_table(infer[name] for name in names.split())]
    lines += ["## Commands", ""]
    for name, command in commands().items():
        own = {p.name: p for p in command.params}
        taken = [
            t
            for t, names in groups.items()
            if all(n in own and own[n].help == infer[n].help for n in names.split())
        ]
        shared = {n for title in taken for n in groups[title].split()}
        uses = f" Shared flags: {', '.join(taken).lower()}." if taken else ""
        lines += [
            f"### {name}",
            "",
            " ".join(command.help.split("\n\n")[0].split()) + uses,
            "",
            f"    ripple-prob {example_of(command)}",
            "",
        ]
        lines += _flag_table(p for n, p in own.items() if n not in shared)
    lines += [
        "## Python",
        "",
        "`import ripple_prob as rp`. `**options` are the [engine options](engines.md).",
        "",
    ]
    for name, value in public_objects().items():
        lines.append(f"- {_call(name, value)}  \n  {_first_line(value)}")
        for member in members(value) if inspect.isclass(value) else ():
            if callable(method := getattr(value, member, None)):
                lines.append(f"  - {_call(member, method)} {_first_line(method)}".rstrip())
    lines += [
        "",
        "## Results",
        "",
        (
            "Every result has the members of `Result`, prints as text, "
            "and shows as tables in a notebook."
        ),
        "",
        "| Result | Members |",
        "|---|---|",
    ]
    for cls in result_classes():
        own = [f"`{name}`" for name in members(cls) if cls is Result or name not in members(Result)]
        lines.append(f"| `{cls.__name__}` | {', '.join(own)} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        today = {
            "python": python_names(),
            "flags": flags(),
            "json": {e: json_keys(e) for e in examples()},
        }
    record = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    for kind, entries in today.items():  # only ever adds
        for name, items in entries.items():
            known = record.setdefault(kind, {}).get(name, [])
            record[kind][name] = list(dict.fromkeys([*known, *items]))
    sections = (
        f' "{kind}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n }"
        for kind, entries in record.items()
    )
    RECORD.write_text("{\n" + ",\n".join(sections) + "\n}\n")
    REFERENCE.write_text(reference(), "utf-8")
