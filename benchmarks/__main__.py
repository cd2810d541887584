"""Run all benchmarks, or those named, and print a Markdown table of each."""

import importlib
import platform
import sys

from ripple_prob.runtime.memory import machine_memory
from ripple_prob.runtime.settings import usable_cores

NAMES = (
    "sampling",
    "scaling",
    "evidence",
    "mixing",
    "exact",
    "startup",
    "analyses",
    "ranking",
    "reports",
    "stock",
    "uncertainty",
    "study",
    "networks",
    "flows",
    "cascade",
    "sourcing",
)


def main() -> None:
    print(
        f"{platform.machine()}, {usable_cores()} cores, {machine_memory() / 1e9:.0f} "
        f"GB, Python {platform.python_version()}"
    )
    for name in sys.argv[1:] or NAMES:
        if name not in NAMES:
            sys.exit(f"unknown benchmark {name!r}; expected one of {', '.join(NAMES)}")
        print(f"\n## {name}\n\n| Work | ripple_prob | Against | Ratio |\n|---|---|---|---|")
        for row in importlib.import_module(f"benchmarks.{name}").run():
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
