"""Small networks for the tests of cascades."""

import pandas as pd

import ripple_prob as rp


def linked(*links):
    """A model of links that are written as `supplier>customer`."""
    ends = [link.split(">") for link in links]
    return rp.Model.from_tables(pd.DataFrame(ends, columns=["supplier", "customer"]))


def roles(scale):
    """Nine firms for each unit of scale."""
    return {"supplier": 3 * scale, "manufacturer": 2 * scale, "retailer": 4 * scale}


def worked_case(delay=0):
    """A model and a rule, under which the failure of `a` can be followed step by step.

    Round 1: a's load 6 splits 4.8 to m and 1.2 to n. b has 1 to spare for m, leaving 3.8.
    c has 2.5 to spare. Alone, m gets it all (load 6.7, above 5.6) and n gets its 1.2.
    Together they ask for 2.5 and 1.2, scaled by 2.5/3.7: m has 5.89 and n 1.61, above 1.4.
    So each stands exactly if its tie is agreed. Round 2: m fails with 4.2, which takes r to 0.8
    and b, by now at 5, to 0.8.
    """
    rule = rp.CascadeRule(
        upper=1.25,
        lower=0.7,
        exponent=1,
        reconnection=0.4,
        delay=delay,
        loads={"a": 6, "b": 4, "c": 10, "m": 8, "n": 2, "r": 5, "s": 10},
        competitors={"a": ["c"]},
    )
    return linked("a>m", "a>n", "b>m", "m>r", "c>s"), rule
