"""The metrics without each single firm or link, found by mending the answer for the whole network.

`cuts` gives the LFSN, `detours` the supply path length, and `rerouting` the flow.
An *element* is a firm or a link. They are numbered together, with the firms first.
"""

from ripple_prob.analysis.robustness.removals.metrics import Removals

__all__ = ["Removals"]
