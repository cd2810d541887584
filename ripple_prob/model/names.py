"""How callers name firms."""

from collections.abc import Iterable
from typing import TypeAlias

Firm: TypeAlias = str | int
"""A firm's name. A number stands for its text."""

Firms: TypeAlias = Firm | Iterable[Firm]
"""One firm, or several."""
