"""Underload cascades, and recovery from them under a budget.

`market` reads loads and competitors from a model, `web` lays them out as arrays, and `kernel` runs
one cascade on those. `simulator` and `tally` repeat it over the outcomes of chance, for `cascades`.
`recovery` looks for the firms to restore, with `search` and `genetic`. `local_rule` states the
rule a second time, as `quantities` that `graphical` makes a Bayesian network of.

References
----------
Li, Zhao, Wang and Mi (2024). Research on recovery strategies of supply chain network under
disruption propagation using memetic algorithm.
"""
