"""Who competes with whom, where the rule does not list it.

Firms are first put in groups, as *memberships* [membership, (firm, group)]. Each firm then keeps
the nearest of those that it shares a group with.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ripple_prob.analysis.centrality import distinct_pairs
from ripple_prob.checks import Array


def groups_by_label(labels: Array) -> Array:
    """Memberships of the firms with equal labels [firm]. A firm without a label is in no group."""
    groups, _ = pd.factorize(labels)
    memberships = np.column_stack([np.arange(len(labels)), groups])
    return memberships[groups >= 0]


def groups_by_trade(ends: Array, parts: Array, roles: Array) -> Array:
    """Memberships of the firms of one role that share a part or a customer.

    `ends` is [link, (supplier, customer)], `parts` is [link], and `roles` is [firm].
    """
    count = len(roles)
    suppliers, customers = ends.T
    part_codes, part_names = pd.factorize(parts)
    role_codes, _ = pd.factorize(roles)

    # What firms compete for is numbered: first the parts, then customers, then suppliers.
    first_customer = len(part_names)
    first_supplier = first_customer + count
    # A named part is one market, whoever buys it. The last tier competes through suppliers.
    sold = np.where(part_codes >= 0, part_codes, first_customer + customers)
    to_last_tier = ~np.isin(customers, suppliers)
    bought = first_supplier + suppliers[to_last_tier]

    firms = np.concatenate([suppliers, customers[to_last_tier]])
    contested = np.concatenate([sold, bought])
    groups, _ = pd.factorize(contested * (role_codes.max() + 1) + role_codes[firms])
    return distinct_pairs(firms, groups, max(count, len(groups)))


def nearest_competitors(memberships: Array, loads: Array, most: int) -> Array:
    """[pair, (firm, its competitor)], sorted.

    Each firm keeps the `most` that share most groups with it, and then are closest in load.
    """
    sizes = np.log(loads)
    firms, rivals, groups_shared = _neighbours_in_size(memberships, sizes, most)
    gaps = np.abs(sizes[firms] - sizes[rivals]).round(9)
    nearest_first = np.lexsort([gaps, -groups_shared, firms])
    place_in_own_list = np.arange(len(firms)) - np.searchsorted(firms, firms)
    kept = np.sort(nearest_first[place_in_own_list < most])
    return np.column_stack([firms, rivals])[kept]


def _neighbours_in_size(memberships: Array, sizes: Array, reach: int) -> tuple[Array, Array, Array]:
    """Firms, in order, with those within `reach` places by size in a group, and in how many groups.

    Looking through such a window keeps a hub's many suppliers from squaring the work.
    """
    count = len(sizes)
    firms, groups = memberships.T
    order = np.lexsort([firms, sizes[firms], groups])
    firms, groups = memberships[order].T
    keys = [np.empty(0, np.int64)]
    for gap in range(1, reach + 1):
        same_group = groups[gap:] == groups[:-gap]
        larger = firms[gap:][same_group]
        smaller = firms[:-gap][same_group]
        keys += [larger * count + smaller, smaller * count + larger]
    pairs, groups_shared = np.unique(np.concatenate(keys), return_counts=True)
    firms, rivals = np.divmod(pairs, count)
    return firms, rivals, groups_shared
