"""Write a model in the format that a file's ending names."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

from ripple_prob.errors import FileError, RippleWarning, shown
from ripple_prob.io.disk import PathLike, all_or_none, check_output
from ripple_prob.io.formats import format_of, writable_endings
from ripple_prob.model.case import require_model
from ripple_prob.model.model import Model
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.pgm import DBN


def save(model: Model | DBN | SourcingProblem, path: PathLike) -> None:
    """Write a model as YAML, JSON, xlsx, GraphML, GML, GEXF, CSV or TSV, whole or not at all.

    Parameters
    ----------
    model
        A supply model, a general network, or a sourcing problem. YAML and JSON hold any of them
        whole.
    path
        Its ending names the format. CSV and TSV hold only tables, and the firms go to
        `NAME-firms.csv`. BIF, XMLBIF, NET, XDSL and UAI get the unrolled network, and of
        these XMLBIF, NET and XDSL hold decisions and utilities.

    Raises
    ------
    FileError
        If the ending is unknown, the format cannot hold the model, or the file cannot be written.

    Warns
    -----
    RippleWarning
        For each file written beside `path`, and for whatever was left out.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> import pathlib, tempfile
    >>> model = rp.example("two_sources")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.json")
    ...     rp.save(model, path)
    ...     rp.load(path).to_dict() == model.to_dict()
    True
    """
    for note in write_model(model, path):
        warnings.warn(note, RippleWarning, stacklevel=2)


def write_model(
    model: Model | DBN | SourcingProblem, path: PathLike, inputs: Iterable[PathLike] = ()
) -> list[str]:
    """`save`, never over one of `inputs`, with its warnings returned as notes."""
    inputs = list(inputs)
    target = check_output(path, inputs)
    file_format = format_of(target)
    # A format of plain data does not list `DBN`, so that reading a model need not import it.
    is_network_document = isinstance(model, DBN) and file_format.parse is not None
    if not isinstance(model, file_format.holds) and not is_network_document:
        if isinstance(model, SourcingProblem):
            raise FileError(f"{target}: a sourcing problem is written as .yaml or .json")
        require_model(model)  # raises, and says what was found in its place
    if file_format.write is None:
        raise FileError(
            f"{target}: found the ending {shown(target.suffix.lower())}, "
            f"expected one of {', '.join(writable_endings())}"
        )
    with all_or_none():
        return file_format.write(model, target, inputs)
