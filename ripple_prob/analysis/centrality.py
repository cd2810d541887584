"""Where each firm stands in the network: degree, betweenness and closeness.

Links come as two arrays of firms' positions, `sources` and `targets`, among `count` firms.

References
----------
Wasserman and Faust (1994), Social Network Analysis: Methods and Applications.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.model.parameters import Parameters

# Betweenness and closeness need a search from every firm: firms times links steps.
MOST_SEARCH_STEPS = 2e9
# Rounding keeps the order of a sum from breaking ties.
_DECIMALS = 7


def distinct_pairs(sources: Array, targets: Array, count: int, *, directed: bool = True) -> Array:
    """[pair, 2], sorted: who is linked to whom, however many links they have."""
    if directed:
        codes = _pair_codes(sources, targets, count)
    else:
        codes = _pair_codes(np.minimum(sources, targets), np.maximum(sources, targets), count)
    return np.column_stack(np.divmod(np.unique(codes), count))


def betweenness(sources: Array, targets: Array, count: int) -> Array:
    """How many shortest directed paths pass through each firm; ties share a path."""
    from ripple_prob.analysis.shortest_paths import path_counts

    by_firm, _ = path_counts(distinct_pairs(sources, targets, count), count)
    return by_firm.round(_DECIMALS)


def link_betweenness(sources: Array, targets: Array, count: int) -> Array:
    """How many shortest directed paths use each link's pair of firms."""
    from ripple_prob.analysis.shortest_paths import path_counts

    pairs = distinct_pairs(sources, targets, count)
    _, by_pair = path_counts(pairs, count)
    pair_codes = _pair_codes(pairs[:, 0], pairs[:, 1], count)
    pair_of_link = np.searchsorted(pair_codes, _pair_codes(sources, targets, count))
    return np.asarray(by_pair[pair_of_link].round(_DECIMALS))


def closeness(sources: Array, targets: Array, count: int) -> Array:
    """The inverse of the mean undirected distance to other firms, times the share reached."""
    from ripple_prob.analysis.shortest_paths import reach

    both_ways = distinct_pairs(np.append(sources, targets), np.append(targets, sources), count)
    reached, total_hops = reach(both_ways, count)
    scores = reached / np.maximum(total_hops, 1) * reached / max(count - 1, 1)
    return np.asarray(scores.round(_DECIMALS))


def positions(parameters: Parameters) -> pd.DataFrame:
    """Degrees, betweenness and closeness by firm. The last two are missing on a huge network."""
    count = len(parameters.names)
    suppliers = parameters.suppliers
    customers = parameters.customers
    pairs = distinct_pairs(suppliers, customers, count)
    out_degree = np.bincount(pairs[:, 0], minlength=count)
    in_degree = np.bincount(pairs[:, 1], minlength=count)
    affordable = count * len(suppliers) <= MOST_SEARCH_STEPS
    columns = {
        "in_degree": in_degree,
        "out_degree": out_degree,
        "degree": in_degree + out_degree,
        "degree_difference": in_degree - out_degree,
        "betweenness": betweenness(suppliers, customers, count) if affordable else np.nan,
        "closeness": closeness(suppliers, customers, count) if affordable else np.nan,
    }
    return pd.DataFrame(columns, index=pd.Index(parameters.names, name="firm", dtype=object))


def _pair_codes(sources: Array, targets: Array, count: int) -> Array:
    """One number for each pair, which sorts as the pair does."""
    return np.asarray(sources.astype(np.int64) * count + targets)
