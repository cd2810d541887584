"""The exact engine: junction trees over decomposed factors.

`engine` maps each question to a plan. For marginals, `planning` takes the cheaper of two
algorithms for each connected component:

- `tree`, a junction tree over the unrolled network, whose `cliques` are laid out from shapes;
- `interface`, forward and backward messages from period to period. Its `transitions` are planned
  once for each kind of period, as a `contraction` that follows a `schedule` of matrix products.

`max_product` builds on the first, and `joints` and `totals` on the second. `ordering` holds the
heuristics that keep their tables small, and `cost` the estimates that they are compared by.
What depends on shapes alone is kept, so a run with other numbers does not plan it again.
"""
