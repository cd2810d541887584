"""Tables of links and firms, as people keep them, read into a model."""

from ripple_prob.io.tables.reader import TableReader
from ripple_prob.io.tables.sheet import Sheet

__all__ = ["Sheet", "TableReader"]
