"""The file formats of a model, looked up by a file's ending.

To add one, write a reader and a writer as `protocol.Format` describes them, and give it a line in
`FORMATS`. `load`, `save` and the command line then know it.
"""

from __future__ import annotations

import pkgutil
from pathlib import Path

from ripple_prob.io.formats.protocol import Format

# Each entry is "module:name" in this package. A module is imported when its format is first used,
# so that reading YAML never waits for pandas or NetworkX.
FORMATS = {
    ".yaml": "documents:YAML",
    ".yml": "documents:YAML",
    ".json": "documents:JSON",
    ".xlsx": "tables:XLSX",
    ".csv": "tables:CSV",
    ".tsv": "tables:TSV",
    ".graphml": "graphs:GRAPHML",
    ".gml": "graphs:GML",
    ".bif": "bayesian_networks:BIF",
    ".xmlbif": "bayesian_networks:XMLBIF",
    ".bifxml": "bayesian_networks:XMLBIF",
    ".xml": "bayesian_networks:XMLBIF",
    ".net": "bayesian_networks:NET",
    ".xdsl": "bayesian_networks:XDSL",
    ".uai": "bayesian_networks:UAI",
}
# Any other ending, such as .xls, .ods or .txt, is read as a table and never written.
_OTHERWISE = "tables:ANY_TABLE"


def format_of(path: Path) -> Format:
    """The format that a file's ending names."""
    entry = FORMATS.get(path.suffix.lower(), _OTHERWISE)
    return pkgutil.resolve_name(f"{__name__}.{entry}")


def writable_endings() -> list[str]:
    return [ending for ending in FORMATS if format_of(Path(f"model{ending}")).write is not None]
