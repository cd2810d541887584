"""For `make lowest`: pyproject.toml's requirements, each pinned to its lower bound.

As a script it prints the pins. As a pytest plugin it fails a run that left one of them untried.
"""

import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"
# The extra `hmm` is left out, as it brings PyTorch.
EXTRAS = ("cluster",)


def pinned(requirement):
    """`name>=1.2,<2` as `name==1.2`."""
    found = re.fullmatch(r"([\w.-]+)>=([\w.]+)(,<[\w.]+)?", requirement)
    if found is None:
        raise ValueError(f"found {requirement!r}, expected a lower bound such as 'name>=1.2'")
    return f"{found[1]}=={found[2]}"


def pins():
    project = tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]
    requirements = list(project["dependencies"])
    for extra in EXTRAS:
        requirements += project["optional-dependencies"][extra]
    return [pinned(requirement) for requirement in requirements]


def normalized(name):
    return re.sub(r"[-_.]+", "-", name).lower()


def pytest_sessionfinish(session):
    imported = {
        normalized(distribution)
        for package, distributions in packages_distributions().items()
        if package in sys.modules
        for distribution in distributions
    }
    untried = [pin for pin in pins() if normalized(pin.partition("==")[0]) not in imported]
    if untried:
        print(f"\nNo test used {', '.join(untried)}; add one to LOWEST_TESTS in the Makefile.")
        session.exitstatus = 1


if __name__ == "__main__":
    print("\n".join(pins()))
