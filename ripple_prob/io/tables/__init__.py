"""Tables of links and firms, as people keep them, read into a model.

A `Sheet` holds the cells. Its layout (`layouts`) gives it a row for each link, `totals` drops a
row of sums, `rows` reads the columns, `names` and `repeats` settle which rows mean the same, and
`reader` fills the model.
"""

from ripple_prob.io.tables.reader import TableReader
from ripple_prob.io.tables.sheet import Sheet

__all__ = ["Sheet", "TableReader"]
